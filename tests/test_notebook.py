"""The manual's notebook runs in a real kernel, and shows what it says that it does."""

import subprocess
import sys

import nbformat

from tests.helpers import ROOT

EXECUTE = """
import sys, nbclient, nbformat
notebook = nbformat.read(sys.argv[1], 4)
nbformat.write(nbclient.execute(notebook, timeout=600), "executed.ipynb")
"""


def test_from_a_dataframe_to_a_restyled_figure_and_an_arviz_summary(tmp_path):
    command = [sys.executable, "-c", EXECUTE, ROOT / "docs" / "notebook.ipynb"]
    subprocess.run(command, cwd=tmp_path, check=True)
    cells = nbformat.read(tmp_path / "executed.ipynb", 4).cells

    def shown(last_line):
        (cell,) = (one for one in cells if one.source.splitlines()[-1].startswith(last_line))
        return cell.outputs[-1].data

    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    assert [one.text for one in outputs if one.get("name") == "stderr"] == []
    assert "Does the product rule hold?" in shown("results.summary")["text/plain"]
    assert "image/png" in shown("figure")
    assert (tmp_path / "strengths.pdf").read_bytes().startswith(b"%PDF")
    assert "best? <b>logit.</b>" in shown("comparison")["text/html"]
    header, median, *_ = shown("azs.summary")["text/plain"].splitlines()
    assert "ess_bulk" in header
    assert median.startswith("population_median[beta]")
    assert 1.5 < float(median.split()[1]) < 2.6
