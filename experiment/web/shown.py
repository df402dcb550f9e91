"""Screens as JSON: what a browser says that it showed, and what the timeline would have shown."""

import math
from typing import Any

from metrochoice.config.page_markup import as_html, is_markdown
from metrochoice.experiment.stage import AskView, MenuView, Notice, PairView

Json = dict[str, Any]
View = Notice | PairView | MenuView | AskView


def shown(view: View) -> Json:
    """Return all that can differ between two screens of one study."""
    match view:
        case Notice():
            return {
                "text": view.text,
                "prompt": view.prompt,
                "keys": list(view.keys),
                "seconds": view.seconds,
                "item": view.item,
                "pictures": list(view.pictures),
                "target": view.target and list(view.target),
                "page": {  # how to lay it out, which a browser does not report back
                    "html": as_html(view.text) if is_markdown(view.text) else "",
                    "back": view.back,
                    "consent": view.consent,
                    "statements": [list(one) for one in view.statements],
                },
            }
        case PairView():
            return {
                "items": list(view.items),
                "side": view.side,
                "check": view.check,
                "timeLeft": view.question.time_left,
                "fullTime": view.full_time,
                "jitter": view.jitter,
            }
        case MenuView():
            return {
                "items": list(view.items),
                "marked": view.default,
                "deadline": view.condition.deadline,
                "respondBy": view.condition.respond_by,
                "jitter": view.jitter,
            }
    return {"text": view.text, "item": view.item, "options": list(view.options)}


def difference(planned: Json, reported: Json) -> str | None:
    """Return the first way in which a reported screen is not the planned one."""
    for key, own in planned.items():
        if key == "page":
            continue
        other = reported.get(key)
        times = isinstance(own, float) and isinstance(other, int | float) and abs(other) < 1e9
        if not (math.isclose(own, other or 0, abs_tol=1e-9) if times else own == other):
            return f"its {key} was {other!a:.80}, where the timeline has {own!a:.80}"
    return None
