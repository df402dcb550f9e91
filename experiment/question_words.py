"""The words around a question, which the window and the browser share."""

from metrochoice.experiment.answers import needs_enter, number_ends
from metrochoice.experiment.script import Script
from metrochoice.experiment.stage import AskView


def hints(script: Script, view: AskView) -> list[str]:
    """Return the lines below a question: any bounds, how many to choose, and leave to skip it."""
    text, lines = script.text, []
    if view.bounds:
        low, high = number_ends(view)
        lines.append(script.fill(text.number_range, low=low, high=high))
    if view.type == "several":
        several = text.several_up_to if view.most else text.several
        lines.append(script.fill(several, most=str(view.most)))
    return lines + [script.fill(text.optional)] * view.optional


def confirm_label(script: Script, view: AskView) -> str:
    """Return the words on the button that confirms an answer."""
    if view.type in ("number", "text"):
        return script.fill(script.text.confirm_typed)
    key = {"next": script.label("return")} if needs_enter(view) else {}
    return script.fill(script.text.confirm, **key)
