"""What counts as an answer to a question, and why not. `web/client/answers.js` is its twin."""

import math
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field

from metrochoice.config import limits
from metrochoice.config.files.numbers import parse_number
from metrochoice.config.schema.forms import BETWEEN_OPTIONS, SHORT_LIST
from metrochoice.config.schema.scales import Scale
from metrochoice.experiment.stage import AskView
from metrochoice.experiment.typed_numbers import MOST_DIGITS, as_thousands, may_go_on, plain_number

AT_ONCE = ("too_long", "too_many")
"""The problems that are told as they arise. The others wait for an attempt to confirm."""


@dataclass(frozen=True)
class Entered:
    """`answer` and `typed` are as they are logged, unless there is a `problem`.

    That is a key of the study's `text`, whose blanks `details` fill.
    """

    answer: str = ""
    typed: str = ""
    problem: str = ""
    details: dict[str, str] = field(default_factory=dict)


def _refused(problem: str, **details: object) -> Entered:
    return Entered(problem=problem, details={key: str(one) for key, one in details.items()})


def one_line(text: str) -> str:
    """Return text with a space for each line break or control character."""
    breaks = ("Cc", "Cs", "Zl", "Zp")
    return "".join(" " if unicodedata.category(char) in breaks else char for char in text)


def is_long(view: AskView) -> bool:
    """Say whether a question's options are searched, and have no keys."""
    return len(view.options) > SHORT_LIST


def needs_enter(view: AskView) -> bool:
    """Say whether the `next` key has other work here, so that only Enter confirms."""
    return view.type in ("number", "text", "several") or view.other or is_long(view)


def number_ends(view: AskView) -> tuple[str, ...]:
    """Return the lowest and highest answer, as they are shown, if there are any."""
    if scale := view.scale:
        return scale.text(0), scale.text(scale.last)
    return tuple(f"{end:.10g}" for end in view.bounds or ())


def chosen_options(view: AskView, answer: str) -> list[str]:
    """Return the options that a logged answer names."""
    return answer.split(BETWEEN_OPTIONS) if answer and view.type == "several" else [answer]


def read_answer(view: AskView, chosen: Collection[int], entry: str) -> Entered:
    """Read what is on a screen: the `chosen` options or point of the scale, and what was typed."""
    entry = one_line(entry).strip()
    if view.options and not (view.other and len(view.options) - 1 in chosen):
        entry = ""
    if not chosen and not entry:
        return Entered() if view.optional else _refused("unanswered")
    if len(entry) > limits.TYPED_LENGTH:
        return _refused("too_long", count=len(entry), most=limits.TYPED_LENGTH)
    if view.options:
        return _read_options(view, sorted(chosen), entry)
    if view.scale and chosen:
        return Entered(view.scale.text(*chosen))
    return Entered(entry) if view.type == "text" else _read_number(view, entry)


def _read_options(view: AskView, chosen: list[int], entry: str) -> Entered:
    if view.most and len(chosen) > view.most:
        return _refused("too_many", most=view.most)
    if view.other and chosen[-1] == len(view.options) - 1 and not entry:
        return _refused("other_missing", option=view.options[-1])
    return Entered(BETWEEN_OPTIONS.join(view.options[k] for k in chosen), entry)


def _within(view: AskView, number: str) -> bool:
    low, high = view.bounds or map(float, number_ends(view) or ("-inf", "inf"))
    return low <= float(number) <= high


def _read_number(view: AskView, entry: str) -> Entered:
    number, thousands, scale = plain_number(entry), as_thousands(entry), view.scale
    if number is None:
        return _refused("not_a_number")
    if sum(map(str.isdigit, number)) > MOST_DIGITS:
        return _refused("too_many_digits", most=MOST_DIGITS)
    # Only a scale that itself shows three decimals, and no thousands, settles what 1,250 means.
    if thousands and (
        _within(view, thousands) or (_within(view, number) and not (scale and scale.decimals >= 3))
    ):
        fraction = number + "0" * bool(as_thousands(number))
        return _refused("two_readings", whole=thousands, fraction=fraction)
    if not _within(view, number):
        low, high = number_ends(view)
        return _refused("out_of_range", low=low, high=high)
    if scale:
        steps = (float(number) - scale.low) / scale.step
        below = min(max(math.floor(steps), 0), scale.last - 1)
        near = scale.text(below), scale.text(below + 1)
        if not (same := [point for point in near if plain_number(point) == number]):
            return _refused("between_steps", below=near[0], above=near[1])
        number = same[0]
    return Entered(number, "" if entry == number else entry)


def space_may_be_typed(scale: Scale, entry: str) -> bool:
    """Say whether a space after `entry` could lead to a point of the scale, and so not confirm."""
    return may_go_on(entry) and (scale.decimals > 0 or max(-scale.low, scale.high) >= 1000)


def checked_answer(view: AskView, answer: str, typed: str) -> str | None:
    """Return a browser's answer as it is logged, or None if the screen could not have given it."""
    if not answer and not typed:
        return "" if view.optional else None
    if view.options or typed:
        named = chosen_options(view, answer)
        chosen = [k for k, option in enumerate(view.options) if option in named]
        return answer if read_answer(view, chosen, typed) == Entered(answer, typed) else None
    if one_line(answer) != answer or len(answer) > limits.TYPED_LENGTH:
        return None
    if view.type == "text":
        return answer
    # Pages of earlier releases, which are still in JATOS, send a number as it was typed.
    if (number := parse_number(answer, decimal_comma=True)) is None:
        return None
    if scale := view.scale:
        text = scale.text(scale.nearest((number - scale.low) / (scale.high - scale.low)))
        return text if abs(float(text) - number) < 1.5e-6 else None  # a last digit may round apart
    return answer if _within(view, str(number)) else None
