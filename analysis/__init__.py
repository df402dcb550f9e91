"""From logged sessions, or other people's tables, to estimates, tests and a report."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from metrochoice.analysis.comparison.comparing import compare
    from metrochoice.analysis.comparison.results import ModelComparison
    from metrochoice.analysis.results import Results, analyse

__all__ = ["ModelComparison", "Results", "analyse", "compare"]


def __getattr__(name: str) -> object:
    """Import each half on first use, since either is slow to load and needs little of the other."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    half = "results" if name in ("Results", "analyse") else "comparison.comparing"
    return getattr(import_module(f"{__name__}.{half}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
