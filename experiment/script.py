"""A study's text as the notices of a session."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from statistics import fmean

from metrochoice.config.blocks import StudyBlock
from metrochoice.config.design import Condition
from metrochoice.config.menu_layouts import START_TARGET
from metrochoice.config.page_markup import is_markdown, split_pages
from metrochoice.config.page_pictures import split_pictures
from metrochoice.config.schema.blocks import ChainBlock, MenuBlock, PairsBlock, RatingBlock
from metrochoice.config.schema.question_texts import QUESTION_SIGNS
from metrochoice.config.schema.texts import Text
from metrochoice.config.study import Study
from metrochoice.experiment.notices import Sentences, payment_sentences, rule_sentences
from metrochoice.experiment.stage import Notice

_CLOSING_SECONDS = 15.0
_CLOSING_WORDS, _CLOSING_LINES = 40, 8  # a longer last page waits to be read
_TOO_SLOW_SECONDS = 0.6
_WORDLESS = {
    **{"next_button": "→", "back_button": "←", "more_button": "↓", "stop_button": "■"},
    **{"agree_button": "✓ ({agree})", "decline_button": "✗ ({decline})", "ask_for_copy": ""},
    **{"progress": "{part} / {parts}", "progress_within": "{part} / {parts}: {done} / {count}"},
    **QUESTION_SIGNS,
}
"""What a study in another language shows for a text that it has not translated."""


def key_label(key: str) -> str:
    """Return a key's name as a participant should read it."""
    signs = {"left": "←", "right": "→", "up": "↑", "down": "↓", "comma": ",", "period": "."}
    signs |= {"slash": "/", "semicolon": ";", "minus": "-", "equal": "=", "return": "Enter"}
    return signs.get(key, key.replace("_", " ").capitalize())


class Script:
    """Every notice that a session can show."""

    def __init__(self, study: Study) -> None:
        self.study, self.text, self._timing = study, study.spec.text, study.spec.timing
        text, keys = self.text, study.spec.keys
        self._next = keys.next
        self._labels = {name: self.label(key) for name, key in keys if isinstance(key, str)}
        taken = keys.next, keys.quit, keys.agree, keys.decline
        self.back_key = next(k for k in ("backspace", "left", "b", "p", "z") if k not in taken)
        self._labels["back"] = self.label(self.back_key)
        self.language = text.language or "en"
        self.translated = not self.language.lower().startswith("en") or (
            not text.language and self.rewritten("proceed")
        )
        terms = payment_sentences(study)
        self._labels["payment"] = self._say(terms, asked=True)
        told = "" if self.rewritten("welcome") else self._say(terms)
        self.welcome, self.rest = self.page(f"{text.welcome}\n\n{told}"), self.page(text.rest)
        self.quiz_retry, self.quiz_failed = self.page(text.quiz_retry), self.page(text.quiz_failed)
        self.dismissals = {"failed": self.quiz_failed, "screened_out": self.page(text.screened_out)}
        self.consent = self._consent(text.consent) if text.consent else None
        self.declined, self.goodbye = self._closing(text.declined), self._closing(text.goodbye)
        self.farewell = [self.page(text.debriefing or "")] * bool(text.debriefing) + [self.goodbye]
        self.too_slow = Notice(self.fill(text.too_slow), seconds=_TOO_SLOW_SECONDS)
        prompt = self.fill(text.quit_prompt)
        self.confirm_quit = Notice(self.fill(text.confirm_quit), prompt, (keys.quit, keys.next))

    def _consent(self, form: str) -> Notice:
        text, keys = self.text, self.study.spec.keys
        required, optional = (
            [self.fill(line) for line in lines.splitlines() if line.strip()]
            for lines in (text.consent_required, text.consent_optional)
        )
        statements = [(one, True) for one in required]
        statements += [(f"{one} {self.word('optional_mark')}".strip(), False) for one in optional]
        notice = Notice(self.fill(form), self.fill(text.consent_prompt), (keys.agree, keys.decline))
        return replace(notice, consent=True, statements=tuple(statements))

    def _closing(self, text: str) -> Notice:
        brief = len(text.split()) <= _CLOSING_WORDS and text.count("\n") <= _CLOSING_LINES
        seconds = _CLOSING_SECONDS if brief and not is_markdown(text) else None
        return Notice(self.fill(text), "", (self._next,), seconds)

    def rewritten(self, name: str) -> bool:
        """Say whether the study gives its own words for a key of `text`."""
        return bool(getattr(self.text, name) != Text.model_fields[name].default)

    def word(self, name: str, **more: str) -> str:
        """Return a key of `text`, filled in. In another language, a sign may stand for it."""
        wordless = self.translated and not self.rewritten(name) and name in _WORDLESS
        return self.fill(_WORDLESS[name] if wordless else getattr(self.text, name), **more)

    def _say(self, sentences: Sentences, *, asked: bool = False) -> str:
        """Unless it `asked` for them, a study in another language gets none in English."""
        said, currency = [], getattr(self.study.spec.payment, "currency", "")
        for name, blanks in sentences.items():
            amounts = {
                key: self.fill(self.text.money, currency=currency, amount=blanks[key])
                for key in blanks.keys() & {"fee", "rate"}
            }
            if asked or not self.translated or self.rewritten(name):
                said.append(self.word(name, **blanks | amounts))
        return " ".join(filter(None, said))

    def label(self, key: str) -> str:
        """Return a key's name on the keyboard in use."""
        return self.study.key_labels.get(key) or key_label(key)

    def fill(self, text: str, **more: str) -> str:
        """Put the keys' names in place of {left} and its like. Other braces stay as they are."""
        labels = self._labels | more
        if more.get("seconds") == "1":
            text = text.replace("{seconds} seconds", "{seconds} second")
        return re.sub(r"\{(\w+)\}", lambda found: labels.get(found[1], found[0]), text).strip()

    def page(self, text: str, item: int | None = None) -> Notice:
        """Return a notice that waits for the next key."""
        return Notice(self.fill(text), self.fill(self.text.proceed), (self._next,), item=item)

    def pages(self, notice: Notice) -> list[Notice]:
        """Split a notice at lines of three hyphens. Its own prompt goes on the last page."""
        *earlier, last = split_pages(notice.text)
        pages = [*map(self.page, earlier), replace(notice, text=last)]
        parts = (split_pictures(page.text) for page in pages)
        return [
            replace(page, text=words, pictures=pictures, back=k > 0, progress=notice.progress)
            for k, (page, (words, pictures)) in enumerate(zip(pages, parts, strict=True))
        ]

    def placed(self, notice: Notice, part: int, parts: int, *within: int) -> Notice:
        """Return a page that says how far along it is. `within` is decisions done, and in all."""
        numbers = zip(("part", "parts", "done", "count"), (part, parts, *within), strict=False)
        name = "progress_within" if within else "progress"
        return replace(notice, progress=self.word(name, **{k: str(one) for k, one in numbers}))

    def instructions(self, block: StudyBlock) -> Notice:
        """Return the page that opens a block."""
        own = block.spec.instructions
        rules = rule_sentences(self.study, block)
        parts = [*self._standard(block), self._say(rules)] if own is None else [own]
        parts = [self.text.practice] * block.spec.practice + parts
        more = {"rules": self._say(rules, asked=True)}
        if isinstance(block.spec, MenuBlock) and block.spec.answer_within:
            more["seconds"] = f"{block.spec.answer_within:g}"
        if isinstance(block.spec, RatingBlock) and self._auctioned(block) and self.study.terms:
            more["endowment"] = self.money(self.study.terms.endowment(block.spec))
        return self.page(self.fill("\n\n".join(part.strip() for part in parts), **more))

    def _auctioned(self, block: StudyBlock) -> bool:
        return self.study.terms is not None and block.name in self.study.terms.blocks

    def _standard(self, block: StudyBlock) -> list[str]:
        text, timed = self.text, block.longest_limit is not None
        match block.spec:
            case PairsBlock():
                return [text.pairs] + [text.respond_by] * timed
            case MenuBlock():
                return self._for_menus(block.spec, keyed=self.study.keyed(block))
            case RatingBlock(bid=bid):
                return [text.bid if bid else text.rating] + [text.auction] * self._auctioned(block)
            case ChainBlock() if timed:
                return [text.chain]
            case ChainBlock():
                discards = not block.conditions[0].process.keep_last
                return [text.counted_chain] + [text.last_discarded] * discards
        return [text.quiz if block.spec.kind == "quiz" else text.form]

    def _for_menus(self, menus: MenuBlock, *, keyed: bool) -> list[str]:
        text = self.text
        free, timed = (
            (text.menu, text.timed_menu) if keyed else (text.mouse_menu, text.timed_mouse_menu)
        )
        default = text.default if menus.keeps_by_key else text.clicked_default
        parts = {
            text.revise if menus.revise else timed if menus.deadline else free: True,
            text.reveal: menus.reveal,
            text.revise_default if menus.revise else default: menus.default,
            text.equal_effort: menus.starts_by_click,
            text.respond_by: menus.respond_by,
            text.answer_within: menus.answer_within,
        }
        return [part for part, needed in parts.items() if needed]

    def ready(self, block: StudyBlock, condition: Condition) -> Notice:
        """Return the notice that opens a decision. A click on it puts the pointer in one place."""
        limit = condition.deadline or condition.respond_by
        text = self.text.ready_timed if limit else self.text.ready
        text = self.fill(text, seconds=f"{limit or 0:g}")
        if isinstance(block.spec, MenuBlock) and block.spec.starts_by_click:
            return Notice(text, self.fill(self.text.start_prompt), ("mouse",), target=START_TARGET)
        return Notice(text, seconds=self._timing.ready)

    def chosen(self, item: int | None, correct: int | None = None) -> Notice:
        """Return the notice that shows a final choice, or whether a choice was right."""
        verdicts = {None: self.text.chosen, 1: self.text.correct, 0: self.text.wrong}
        return Notice(self.fill(verdicts[correct]), seconds=self._timing.feedback, item=item)

    @property
    def before_calibration(self) -> Notice:
        """The page before an eye tracker is calibrated."""
        return self.page(self.text.calibration)

    @property
    def before_validation(self) -> Notice:
        """The page before its accuracy is measured."""
        return self.page(self.text.validation)

    def _or_recalibrate(self, text: str) -> Notice:
        tracker = self.study.spec.devices.eye_tracker
        assert tracker is not None
        prompt = self.fill(
            self.text.recalibrate_prompt, recalibrate=self.label(tracker.recalibrate)
        )
        return Notice(self.fill(text), prompt, (self._next, tracker.recalibrate))

    @property
    def calibrated(self) -> Notice:
        """The page after a calibration that is not validated."""
        return self._or_recalibrate(self.text.calibrated)

    @property
    def no_fixation(self) -> Notice:
        """The page after a fixation check that was not passed."""
        return self._or_recalibrate(self.text.no_fixation)

    @property
    def tracker_lost(self) -> Notice:
        """The page after a calibration in which the eye tracker failed."""
        return self._or_recalibrate(self.text.tracker_lost)

    def validated(self, errors: Sequence[float | None], *, passed: bool) -> Notice:
        """Return the result of a validation. An error is None where the eye was not seen."""
        seen = [100 * error for error in errors if error is not None]
        mean, most = (f"{of(seen):.1f}" if seen else "-" for of in (fmean, max))
        counts = {"seen": str(len(seen)), "dots": str(len(errors))}
        figures = self.fill(self.text.validation_errors, mean=mean, most=most, **counts)
        verdict = self.text.validation_good if passed else self.text.validation_poor
        return self._or_recalibrate(f"{verdict}\n\n{figures}")

    def money(self, amount: Decimal) -> str:
        """Return an amount as a participant should read it."""
        terms = self.study.terms
        assert terms is not None
        digits = f"{abs(terms.rounded(amount)):f}"
        written = self.fill(self.text.money, currency=terms.spec.currency, amount=digits)
        return "-" * (terms.rounded(amount) < 0) + written
