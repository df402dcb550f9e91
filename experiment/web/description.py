"""What a browser is told of a study. Each entry is named here, so nothing else can leak.

Alternatives go by number, and their ids stay behind. `client/types.d.ts` gives the same shapes.
"""

from dataclasses import replace

import numpy as np

from metrochoice.config.blocks import StudyBlock
from metrochoice.config.files.images import image_size
from metrochoice.config.menu_layouts import arrange
from metrochoice.config.schema.blocks import (
    DEFAULT_RULES,
    ChainBlock,
    MenuBlock,
    PairsBlock,
    RatingBlock,
)
from metrochoice.config.schema.fields import as_list
from metrochoice.config.schema.forms import FormBlock, QuizBlock
from metrochoice.config.schema.keys import KEY_NAMES
from metrochoice.config.schema.page_texts import PageText
from metrochoice.config.schema.texts import Text
from metrochoice.config.study import Study
from metrochoice.experiment.script import Script, key_label
from metrochoice.experiment.stage import Notice
from metrochoice.experiment.trial_words import page_words
from metrochoice.experiment.trials.quiz import pass_mark, quiz_view
from metrochoice.experiment.trials.rating import rating_view
from metrochoice.experiment.web.assets import picture_addresses
from metrochoice.experiment.web.questions import answer_rules, asked, form_question
from metrochoice.experiment.web.shown import Json, shown
from metrochoice.experiment.window.cards import contents
from metrochoice.experiment.window.text_direction import Direction

_KEYS = "left", "right", "next", "quit", "agree", "decline"
_WORDS = (
    *("held", "offered", "keep", "switch", "time_left", "menu_look", "menu_prompt"),
    *("menu_revise", "attention_target", "attention_other"),
)
_PAGE_WORDS = (
    *(name for name in PageText.model_fields if name.endswith("_button")),
    *("picture_label", "must_tick", "confirm_decline", "progress", "progress_within"),
)


def for_the_web(study: Study) -> Study:
    """Return a study whose last page, unless it has its own, mentions no experimenter."""
    spec = study.spec
    if spec.text.goodbye != Text().goodbye:
        return study
    text = spec.text.model_copy(update={"goodbye": spec.online.text.goodbye})
    return replace(study, spec=spec.model_copy(update={"text": text}))


def setup(study: Study, host: str) -> Json:
    """Return what the page needs before it knows who has come."""
    online, script = study.spec.online, Script(study)
    return {
        "host": host,
        "text": {name: script.fill(words) for name, words in online.text},
        "language": script.language,
        "next": study.spec.keys.next,
        "minWindow": online.min_window,
        "touchscreens": online.touchscreens,
        "idNames": online.id_names,
        "exits": online.exits,
    }


def pages(script: Script, notice: Notice) -> list[Json]:
    """Return a notice's pages."""
    return [shown(page) for page in script.pages(notice)]


def describe(study: Study, *, with_answers: bool = False) -> Json:
    """Return what is the same for everyone. `with_answers` lets the page mark a quiz."""
    script, spec, addresses = Script(study), study.spec, picture_addresses(study)
    notices = {
        "welcome": script.welcome,
        "consent": script.consent,
        "rest": script.rest,
        "retry": script.quiz_retry,
        "tooSlow": script.too_slow,
        "chosen": script.chosen(None),
        "right": script.chosen(None, 1),
        "wrong": script.chosen(None, 0),
    }
    relative = spec.display.image_scale == "relative"
    keys = {name: getattr(spec.keys, name) for name in _KEYS}
    return {
        "keys": keys | {"menu": spec.keys.for_menus},
        "labels": {key: key_label(key) for key in KEY_NAMES},
        "timing": spec.timing.model_dump(),
        "touchscreens": spec.online.touchscreens,
        "words": {name: getattr(spec.text, name) for name in _WORDS} | page_words(spec.text),
        "pageWords": {name: script.word(name) for name in _PAGE_WORDS},
        "backKey": script.back_key,
        "pages": {name: pages(script, one) if one else [] for name, one in notices.items()},
        "timeout": shown(script.too_slow),
        "paused": shown(script.confirm_quit),
        "answers": answer_rules(script),
        "direction": spec.display.direction,
        "mostlyLeftward": Direction(study).mostly_leftward,
        "cards": [
            {"label": card.label, "table": card.table, "image": addresses.get(name)}
            | ({"alt": card.alt} if card.alt else {})
            | ({"size": image_size(card.image)} if relative and card.image else {})
            for name, card in zip(study.ids, contents(study), strict=True)
        ],
        "pictures": {
            name.removeprefix("picture|"): address
            for name, address in addresses.items()
            if name not in study.numbers
        },
        "blocks": [_block(script, block, with_answers=with_answers) for block in study.blocks],
    }


def _part(script: Script, block: StudyBlock) -> Json:
    """Return what a block's trials are drawn by, or those of one kind in its mix."""
    spec, draw, rule = block.spec, block.draw, getattr(block.spec, "default", None)
    return {
        "members": block.members,
        "sizes": block.sizes,
        "decisions": block.decisions,
        "drawn": bool(spec.draw),
        "draw": draw.model_dump(exclude={"size"}) | {"gap": as_list(draw.gap)},
        "usesRatings": block.uses_ratings,
        "default": rule if rule is None or rule in DEFAULT_RULES else script.study.numbers[rule],
        "conditions": [
            {
                "members": one.members,
                "deadline": one.deadline,
                "respondBy": one.respond_by,
                "ready": shown(script.ready(block, one)),
            }
            for one in block.conditions
        ],
    }


def _block(script: Script, block: StudyBlock, *, with_answers: bool) -> Json:
    study, spec = script.study, block.spec
    own = _part(script, block) | {
        "kind": spec.kind,
        "instructions": pages(script, script.instructions(block)),
        "ownInstructions": spec.instructions is not None,
        "checks": spec.checks,
        "breakEvery": spec.break_every,
        "fullTime": block.longest_limit,
        "mixed": [_part(script, part) for part in block.mixed],
    }
    if study.truth and getattr(spec, "feedback", False):  # only the order, of this block's own
        ranks = np.unique([study.truth[item] for item in block.members], return_inverse=True)[1]
        own["ranks"] = dict(zip(block.members, ranks.tolist(), strict=True))
    match spec:
        case PairsBlock():
            own |= {"repeats": spec.repeats, "atRandom": bool(spec.decisions)}
        case RatingBlock():
            own |= {
                "repeats": spec.repeats,
                "asked": [asked(script, rating_view(script, spec, 0))],
            }
        case FormBlock():
            own["asked"] = [
                form_question(script, one, with_answers=with_answers) for one in spec.questions
            ]
        case QuizBlock():
            own["asked"] = [asked(script, quiz_view(script, one)) for one in spec.questions]
            own["retries"] = spec.retries
            if with_answers:
                own |= {"answers": [one.answer for one in spec.questions], "mark": pass_mark(spec)}
        case ChainBlock():
            own["chain"] = _chain(study, block)
        case MenuBlock():
            own["menu"] = _menu(study, block, spec)
    return own


def _chain(study: Study, block: StudyBlock) -> Json:
    table, aversion = study.design.rule_table(block.members)
    return {
        "first": study.design.first[list(block.members)].tolist(),
        "table": None if table is None else table.tolist(),
        "aversion": aversion,
        "keepLast": block.conditions[0].process.keep_last,
    }


def _menu(study: Study, block: StudyBlock, spec: MenuBlock) -> Json:
    keyed = study.keyed(block)
    places = {size: arrange(size, spec.layout, keyed=keyed) for size in block.sizes}
    return {
        "keyed": keyed,
        "layout": spec.layout,
        "answerWithin": spec.answer_within,
        "revise": spec.revise,
        "reveal": spec.reveal,
        "keepsByKey": spec.keeps_by_key,
        "recordPointer": spec.record_pointer,
        "places": {size: vars(arrangement) for size, arrangement in places.items()},
    }
