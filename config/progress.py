"""The progress of a long call: a bar in a notebook, and silence anywhere else.

The bar is plain HTML. Those of rich and tqdm need ipywidgets, and warn where it is missing.
"""

import html
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from uuid import uuid4

from metrochoice.config.errors import InputError

OnProgress = Callable[[int, int], None]
"""Called with the number of steps done, and the number in all."""

_PAUSE = 0.2  # the least seconds between redrawings, as Jupyter limits the rate of messages


def _in_notebook() -> bool:
    """Say whether a Jupyter kernel is running this. IPython in a terminal has no `kernel`."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _NotebookBar:
    """One output of a cell, which appears at the first step and is then redrawn in place."""

    def __init__(self, label: str) -> None:
        self._label, self._id = label, uuid4().hex
        self._shown, self._drawn_at = False, -math.inf

    def __call__(self, done: int, total: int) -> None:
        if done == total or time.monotonic() - self._drawn_at >= _PAUSE:
            text = f"{self._label}: {done} of {total}"
            self._draw(text, f'<progress value="{done}" max="{total}"></progress> ')

    def erase(self) -> None:
        if self._shown:
            self._draw("", "")

    def _draw(self, text: str, bar: str) -> None:
        forms = {"text/plain": text, "text/html": bar + html.escape(text)}
        display = import_module("IPython.display").display
        display(forms, raw=True, display_id=self._id, update=self._shown)
        self._shown, self._drawn_at = True, time.monotonic()


@contextmanager
def progress_or_default(progress: OnProgress | None, label: str) -> Iterator[OnProgress]:
    """Yield the caller's own `progress`, or else a bar called `label` that is erased at the end."""
    if progress is not None:
        if not callable(progress):
            raise InputError(
                f"progress: {progress!r} cannot be used. Give a function of the steps done and "
                "their total. For no bar, give `lambda done, total: None`."
            )
        yield progress
    elif _in_notebook():
        bar = _NotebookBar(label)
        try:
            yield bar
        finally:
            bar.erase()
    else:
        yield lambda done, total: None
