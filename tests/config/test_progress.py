"""The default progress of long calls."""

import nbclient
import nbformat

from metrochoice.config.progress import progress_or_default

CELL = """
import sys
sys.modules["ipywidgets"] = None  # as if it were not installed
from metrochoice.config.progress import progress_or_default

with progress_or_default(None, "a < b") as progress:
    for done in range(10_001):
        progress(done, 10_000)
"""


def test_a_script_is_silent_and_a_callers_own_function_is_used(capsys):
    with progress_or_default(None, "Working") as progress:
        progress(1, 2)
    assert capsys.readouterr() == ("", "")
    with progress_or_default(print, "Working") as progress:
        progress(1, 2)
    assert capsys.readouterr() == ("1 2\n", "")


def test_a_notebook_shows_one_bar_and_erases_it():
    drawn = []

    class Watcher(nbclient.NotebookClient):
        def process_message(self, message, *place):
            if "display_data" in message["msg_type"]:
                drawn.append(message["content"]["data"]["text/html"])
            return super().process_message(message, *place)

    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)])
    Watcher(notebook).execute()
    assert drawn[0] == '<progress value="0" max="10000"></progress> a &lt; b: 0 of 10000'
    assert drawn[-2].endswith("10000 of 10000")
    assert len(drawn) < 100
    (output,) = notebook.cells[0].outputs
    assert output.data == {"text/plain": "", "text/html": ""}
