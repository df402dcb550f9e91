"""Where a study's own words leave participants without something that they need."""

from collections.abc import Iterator

from metrochoice.config.errors import listed
from metrochoice.config.page_markup import pictures_in
from metrochoice.config.page_pictures import texts_of
from metrochoice.config.schema.forms import SHORT_LIST, FormBlock
from metrochoice.config.schema.online import OnlineText
from metrochoice.config.study import Study
from metrochoice.experiment.notices import Sentences, payment_sentences, time_sentences
from metrochoice.experiment.script import Script


def _untranslated(script: Script, sentences: Sentences) -> list[str]:
    return [name for name in sentences if script.translated and not script.rewritten(name)]


def _form_words(study: Study) -> Iterator[str]:
    """Yield the keys of `text` that the study's forms show, and for which no sign can stand."""
    forms = (block.spec for block in study.blocks if isinstance(block.spec, FormBlock))
    for question in (one for form in forms for one in form.questions):
        if question.type == "several":
            yield from ("several_up_to", "too_many") if question.at_most else ("several",)
        if question.other is not None:
            yield from ("other_prompt", "other_missing")
        if len(question.listed) > SHORT_LIST:
            yield from ("search", "no_match", "selected")
        if question.screens:
            yield "screened_out"


def _online_defaults(study: Study) -> list[str]:
    usual = dict(OnlineText())
    return [name for name, words in study.spec.online.text if words == usual[name]]


def page_warnings(study: Study) -> Iterator[str]:
    """Yield the warnings that `check` prints."""
    script, texts = Script(study), [text for _, text in texts_of(study.spec)]
    untold = []
    if (terms := payment_sentences(study)) and not any("{payment}" in text for text in texts):
        untold += _untranslated(script, terms)
        if script.rewritten("welcome"):
            yield (
                "Your welcome replaces the one that says how payment is decided. Say that "
                f"yourself, or write {{payment}} in it, which gives: {script.fill('{payment}')}"
            )
    silent = []
    for block in study.blocks:
        rules, own = time_sentences(study, block), block.spec.instructions
        untold += _untranslated(script, rules)
        silent += [block.name] * bool(rules and own is not None and "{rules}" not in own)
    if silent:
        yield (
            f"Your instructions replace those that give the time limit and the cost of a miss, "
            f"in: {listed(silent)}. Say these yourself, or write {{rules}} in them."
        )
    if untold:
        yield (
            "The study is not in English, so these notices of payment and time are left out until "
            f"you translate them under text: {listed(dict.fromkeys(untold), 20)}."
        )
    if script.translated:
        needed = {
            "language": True,
            "full_screen_button": True,
            "reread_button": any(block.spec.kind == "quiz" for block in study.blocks),
            **dict.fromkeys(("confirm_decline", "copy_button"), script.consent),
            "must_tick": script.text.consent_required,
            "optional_mark": script.text.consent_optional,
            **dict.fromkeys(_form_words(study), True),
        }
        if english := [name for name in needed if needed[name] and not script.rewritten(name)]:
            yield f"These keys of text are still for English: {listed(english, 20)}."
        if "online" in study.spec.model_fields_set and (english := _online_defaults(study)):
            yield f"These keys of online > text are still in English: {listed(english, 40)}."
    if bare := [path for text in texts for path, words in pictures_in(text) if not words.strip()]:
        cure = "Write one between the brackets, as in ![A ring of six cards](ring.png)."
        yield f"These pictures have no description for a screen reader: {listed(bare)}. {cure}"
