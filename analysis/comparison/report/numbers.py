"""How the sentences and tables of a comparison write their numbers."""

import math

from metrochoice.analysis.comparison.scoring.ranking import Ranking


def figure(value: float) -> str:
    """Return a number to three significant digits, or a dash for none."""
    return f"{float(f'{value:.3g}'):z,g}".replace("-", "−") if math.isfinite(value) else "–"


def ranged(value: float, low: float, high: float) -> str:
    """Return an estimate and whichever of its limits are known."""
    known = math.isfinite(low), math.isfinite(high)
    limits = {
        (True, True): f" ({figure(low)} to {figure(high)})",
        (True, False): f" (at least {figure(low)})",
        (False, True): f" (at most {figure(high)})",
    }
    if math.isnan(value) and any(known):
        return limits[known].strip(" ()")
    return figure(value) + limits.get(known, "")


def score(value: float) -> str:
    """Return a log score, or a difference of two."""
    return f"{value:z.4f}".replace("-", "−") if math.isfinite(value) else "–"


def standing(ranking: Ranking, name: str) -> tuple[str, str]:
    """Return the limits of a model's difference, and whether it is tied, as cells of a table."""
    own = ranking.models[name]
    if name == ranking.best or math.isnan(own.held_out):
        return "–", "best" if name == ranking.best else "not ranked"
    return f"{score(own.low)} to {score(own.high)}", "yes" if name in ranking.tied else "no"
