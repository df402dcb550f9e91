"""What a browser is told of questions. `client/asked.d.ts` gives the same shapes."""

from metrochoice.config import limits
from metrochoice.config.schema.forms import FormQuestion
from metrochoice.config.schema.question_texts import QuestionText
from metrochoice.experiment.answers import is_long, needs_enter, number_ends
from metrochoice.experiment.question_words import confirm_label, hints
from metrochoice.experiment.script import Script
from metrochoice.experiment.stage import AskView
from metrochoice.experiment.trials.form import form_view
from metrochoice.experiment.typed_numbers import MOST_DIGITS, SIGNS, zeros
from metrochoice.experiment.web.shown import Json, shown


def answer_rules(script: Script) -> Json:
    """Return what all questions share. The digits are Python's, so that both read them alike."""
    words = {name: script.word(name) for name in QuestionText.model_fields}
    sizes = {"mostCharacters": limits.TYPED_LENGTH, "mostDigits": MOST_DIGITS}
    return {"words": words, "zeros": zeros(), "signs": SIGNS} | sizes


def asked(script: Script, view: AskView) -> Json:
    """Return a question's screen."""
    scale = view.scale
    return shown(view) | {
        "type": view.type,
        "hints": hints(script, view),
        "confirm": confirm_label(script, view),
        "needsEnter": needs_enter(view),
        "long": is_long(view),
        "other": view.other,
        "most": view.most,
        "labels": view.labels,
        "bounds": view.bounds,
        "ends": number_ends(view),
        "optional": view.optional,
        "scale": scale
        and {"low": scale.low, "step": scale.step, "last": scale.last, "decimals": scale.decimals},
    }


def form_question(script: Script, question: FormQuestion, *, with_answers: bool) -> Json:
    """Return a form's question. Only `with_answers` is the page told who is eligible."""
    own = asked(script, form_view(script, question)) | {"screens": question.screens}
    if with_answers and question.screens:
        own["rule"] = question.model_dump(include={"eligible", "screen_out", "eligible_range"})
    return own
