"""Metrochoice: experiments on how people choose among several things under time pressure.

Write `import metrochoice as mc`. The names here are those that most work needs, and the
mathematics is in `mc.model`. Each is imported when it is first used, so that starting is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Data",
    "DesignSearch",
    "InputError",
    "ModelComparison",
    "PowerAnalysis",
    "Results",
    "Study",
    "StudyPrediction",
    "__version__",
    "analyse",
    "compare",
    "load_study",
    "pilot",
    "power",
    "predict",
    "read",
]

_PACKAGES = ("analysis", "cli", "config", "experiment", "model", "planning", "stimuli")
_HOMES = {
    "Data": "analysis.reading.loading",
    "DesignSearch": "planning.design_search",
    "InputError": "config",
    "ModelComparison": "analysis",
    "PowerAnalysis": "planning.effect_power",
    "Results": "analysis",
    "Study": "config",
    "StudyPrediction": "planning.prediction",
    "analyse": "analysis",
    "compare": "analysis",
    "load_study": "config",
    "pilot": "experiment",
    "power": "planning.power",
    "predict": "planning.prediction",
    "read": "analysis.reading.loading",
}

if TYPE_CHECKING:
    from metrochoice import analysis as analysis
    from metrochoice import cli as cli
    from metrochoice import config as config
    from metrochoice import experiment as experiment
    from metrochoice import model as model
    from metrochoice import planning as planning
    from metrochoice import stimuli as stimuli
    from metrochoice.analysis import ModelComparison, Results, analyse, compare
    from metrochoice.analysis.reading.loading import Data, read
    from metrochoice.config import InputError, Study, load_study
    from metrochoice.experiment import pilot
    from metrochoice.planning.design_search import DesignSearch
    from metrochoice.planning.effect_power import PowerAnalysis
    from metrochoice.planning.power import power
    from metrochoice.planning.prediction import StudyPrediction, predict

    __version__: str
else:  # hidden from type checkers, which would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name in _PACKAGES:
            return import_module(f"{__name__}.{name}")
        if name in _HOMES:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_PACKAGES, *(name for name in globals() if name.startswith("__"))})
