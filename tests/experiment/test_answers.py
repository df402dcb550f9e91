"""A typed number is logged as it was meant or refused, and Python and the page agree."""

import json
import shutil
import subprocess
import unicodedata
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metrochoice.config import load_study
from metrochoice.config.schema.scales import Scale
from metrochoice.experiment.answers import checked_answer, read_answer, space_may_be_typed
from metrochoice.experiment.script import Script
from metrochoice.experiment.stage import AskView
from metrochoice.experiment.typed_numbers import SIGNS, zeros
from metrochoice.experiment.web.questions import answer_rules, asked
from tests.conftest import require
from tests.helpers import write_study

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=300)
ANY = AskView("?", "number")
AGE = AskView("?", "number", bounds=(18, 99))
SCALES = [
    (0, 10),
    (-3, 3),
    (0, 20, 0.25),
    (0, 5000),
    (0, 5, 0.125),
    (-2000, 2000, 0.125),
    (0, 1, 0.1),
]
NUMERIC = [
    ANY,
    AGE,
    AskView("?", "number", bounds=(-0.5, 1e6), optional=True),
    *(AskView("?", "scale", scale=Scale(*ends)) for ends in SCALES),
]
LISTS = [
    AskView("?", "choice", options=("a|b", "n/a", "Else"), other=True),
    AskView("?", "several", options=("a", "b", "Else"), other=True, most=2),
    AskView("?", "several", options=("a", "b", "c"), optional=True),
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Reads an answer in Python and in Node, which must agree, as must the server's check."""
    require(None if shutil.which("node") else "the page's code is tested with Node")
    script = Script(load_study(write_study(tmp_path_factory.mktemp("answers"))))
    command, pipe = ["node", Path(__file__).with_name("answers.js")], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as node:

        def send(content):
            node.stdin.write(json.dumps(content).encode() + b"\n")
            node.stdin.flush()

        def both(view, entry, chosen=()):
            own = read_answer(view, chosen, entry)
            send([asked(script, view), {"chosen": list(chosen), "entry": entry}])
            waits = bool(view.scale) and space_may_be_typed(view.scale, entry)
            assert json.loads(node.stdout.readline()) == [asdict(own), waits]
            if own.problem:
                message = script.fill(getattr(script.text, own.problem), **own.details)
                assert (own.answer, bool(message), "{" in message) == ("", True, False)
            else:
                assert checked_answer(view, own.answer, own.typed) == own.answer
            return own

        send(answer_rules(script))
        yield both


def in_script(text, zero):
    return "".join(chr(ord(zero) + int(char)) if char in "0123456789" else char for char in text)


@st.composite
def written_numbers(draw):
    """A value, one of the world's ways to write it, and whether that is a plain one."""
    whole = draw(st.integers(0, 20) | st.integers(0, 6000) | st.integers(0, 10**9))
    fraction = draw(st.sampled_from(["", "", "5", "25", "125"]) | st.text("0123456789", max_size=5))
    minus = draw(st.sampled_from(["", "", "", "-", "−", "－"]))
    mark = draw(st.sampled_from(".,٫．，"))
    between = draw(st.sampled_from(["", "", "", *" \u00a0\u202f'’٬,.，"]).filter(mark.__ne__))
    grouped = f"{whole:,}".replace(",", between)
    text = in_script(
        minus + grouped + (fraction and mark + fraction), draw(st.sampled_from(zeros()))
    )
    value = Decimal(f"{'-' * bool(minus)}{whole}.{fraction}0")
    return (
        value,
        draw(st.sampled_from(["", " ", "\u200f"])) + text,
        grouped == str(whole) and len(fraction) != 3,
    )


@settings(SEEDED, max_examples=800)
@given(view=st.sampled_from(NUMERIC), number=written_numbers())
def test_a_number_in_any_script_is_logged_as_meant_or_refused(read, view, number):
    value, text, plain = number
    reading = read(view, text)
    if reading.problem == "two_readings":
        offered = [read(ANY, one).answer for one in reading.details.values()]
        assert value in map(Decimal, offered)
    elif not reading.problem and view.scale and view.scale.decimals == 3:
        # Its points read as 2.125, so that is what such a number is taken for.
        assert value in (Decimal(reading.answer), 1000 * Decimal(reading.answer))
        assert Decimal(reading.answer) == value or abs(value) > view.scale.high
    elif not reading.problem:
        assert Decimal(reading.answer) == value
        assert (reading.typed or reading.answer) == text.strip()
    if plain:
        assert Decimal(read(ANY, text).answer) == value


@SEEDED
@given(
    parts=st.tuples(st.integers(0, 999), st.integers(0, 999)),
    between=st.characters(exclude_categories=["Nd"], exclude_characters=[".", *SIGNS]),
    zero=st.sampled_from(zeros()),
)
def test_no_character_between_digits_is_passed_over(read, parts, between, zero):
    text = in_script(between.join(map(str, parts)), zero)
    assert read(ANY, text).problem == "not_a_number"


NEAR_NUMBERS = st.text(st.sampled_from([*"0011259.-+ /e\n\ufeff\x85۴２", *SIGNS]), max_size=7)


@settings(SEEDED, max_examples=600)
@given(view=st.sampled_from([*NUMERIC, AskView("?", "text")]), entry=NEAR_NUMBERS | st.text())
def test_python_and_the_page_agree_on_anything_typed(read, view, entry):
    reading = read(view, entry)
    if view.type != "text" and reading.answer:
        digits = "".join(str(unicodedata.decimal(char, "")) for char in entry)
        assert "".join(filter(str.isdigit, reading.answer)).strip("0") == digits.strip("0")


@settings(SEEDED, max_examples=100)
@given(view=st.sampled_from(LISTS), chosen=st.sets(st.integers(0, 2)), entry=st.text(max_size=3))
def test_python_and_the_page_agree_on_options(read, view, chosen, entry):
    chosen = sorted(chosen, reverse=True)[: 1 if view.type == "choice" else None]
    reading = read(view, entry, chosen)
    assert reading.problem or reading.answer == "|".join(view.options[k] for k in sorted(chosen))


def test_every_script_has_its_ten_digits_in_order(read):
    assert len(zeros()) > 60
    for zero in zeros():
        assert read(ANY, in_script("9876543210", zero)).answer == "9876543210"


@pytest.mark.parametrize(
    ("view", "entry", "outcome"),
    [
        *(
            (ANY, entry, "not_a_number")
            for entry in ("1 1/2", "1½", "2²", "1e3", "二十", "$5", "-")
        ),
        (AGE, "４２", "42"),
        (AGE, "۴۲٫۵", "42.5"),
        (AGE, "17", "out_of_range"),
        (ANY, "1,000", "two_readings"),
        (ANY, "0,125", "0.125"),
        (ANY, "-0", "0"),
        (ANY, "1" * 16, "too_many_digits"),
        (NUMERIC[3], "1,000", "two_readings"),
        (NUMERIC[3], "3.00000001", "between_steps"),
        (NUMERIC[5], "2,5", "2.50"),
        (AskView("?", "text"), "😀" * 501, "too_long"),
        (AskView("?", "text"), "می\u200cروم\nx", "می\u200cروم x"),
    ],
    ids=lambda value: ascii(value)[:12] if isinstance(value, str) else "",
)
def test_known_cases(read, view, entry, outcome):
    reading = read(view, entry)
    assert (reading.problem or reading.answer) == outcome


@pytest.mark.parametrize(
    ("view", "answer", "typed", "logged"),
    [
        (ANY, "1,5", "", "1,5"),  # as a page of release 0.3 sends it
        (ANY, "112", "1 1/2", None),
        (LISTS[0], "Else", "", None),
        (LISTS[0], "n/a", "words", None),
        (LISTS[1], "a|b|Else", "words", None),
        (LISTS[2], "b|a", "", None),
        (LISTS[2], "z", "", None),
    ],
)
def test_the_server_takes_only_what_a_page_could_send(view, answer, typed, logged):
    assert checked_answer(view, answer, typed) == logged
