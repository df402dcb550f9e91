"""The columns of `trials.csv`. The log, the data dictionaries and the docs all follow this list."""

from dataclasses import dataclass, field
from typing import Literal

LOG_FORMAT = 4
TRIALS_FILE = "trials.csv"
SESSION_FILE = "session.json"
MARKERS_FILE = "markers.csv"
GAZE_FILE = "gaze.csv"
POINTER_FILE = "pointer.csv"
RECORDS_FILE = "records.jsonl"
SET_ASIDE_FILE = "set-aside.txt"

SIDE_FILES = {
    GAZE_FILE: ("sitting", "time", "x", "y", "pupil"),
    POINTER_FILE: ("block", "decision", "attempt", "time", "x", "y"),
}
"""The columns of the files of samples that go beside a log."""
GAZE_EVENTS = ("look", "blink")
"""They follow their menu's `final` row, so that no answer waits for an eye tracker."""
REFUSALS = ("early", "unseen")
"""Answers to a menu that were not taken. The participant is told, and the menu goes on."""

Cell = str | int | float | None
Row = dict[str, Cell]


@dataclass(frozen=True)
class Column:
    """`seconds` columns are numbers with that unit. `levels` explains each allowed value.

    `since` is the first log format that has the column.
    """

    name: str
    type: Literal["text", "integer", "seconds", "number"]
    description: str
    levels: dict[str, str] = field(default_factory=dict)
    since: int = 1


COLUMNS = (
    Column("participant", "text", "The participant's ID, as typed."),
    Column("block", "text", "The block's name."),
    Column(
        "kind",
        "text",
        "The kind of trial.",
        {
            "pairs": "one comparison on its own",
            "chain": "a guided chain of comparisons",
            "menu": "all alternatives at once",
            "attention": "an attention check",
            "rating": "a rating or a bid",
            "form": "a question of a form",
            "quiz": "a question of a quiz",
        },
    ),
    Column("decision", "integer", "The decision's number in its block, from 1."),
    Column(
        "step",
        "integer",
        "The number of the comparison, change, reveal, look or blink in its decision, from 1. "
        "In a quiz, the try.",
    ),
    Column(
        "event",
        "text",
        "What the row records.",
        {
            "comparison": "one step",
            "final": "a final choice",
            "check": "an attention check",
            "rating": "a rating or a bid",
            "answer": "the answer to a question",
            "change": "a new selection in a menu whose choice can be changed",
            "reveal": "a covered card was under the mouse",
            "early": "an answer before a menu's deadline, which was refused",
            "unseen": "the choice of a card that had not been uncovered, which was refused",
            "look": "the gaze stayed on a card of a menu or, if there is no place, off them all",
            "blink": "the eye tracker did not see the eye",
            "restart": "the rows of this decision and attempt were interrupted, and do not count",
        },
    ),
    Column("incumbent", "text", "The alternative held."),
    Column("proposal", "text", "The alternative offered."),
    Column(
        "outcome",
        "text",
        "How a comparison ended.",
        {
            "accepted": "the proposal was chosen",
            "kept": "the incumbent was chosen",
            "timeout": "no answer came within the response window",
            "cut": "the deadline came first",
            "self": "the incumbent proposed itself, and nothing was shown",
        },
    ),
    Column("choice", "text", "The alternative chosen; empty where no answer was given."),
    Column(
        "rt",
        "seconds",
        "From the flip that showed the pair or menu to the key-down or click. For cut and "
        "timeout, the time on screen. For a chain's final row, the decision's clock. "
        "For a miss, the time waited. For a change, reveal, look or blink, when it began.",
    ),
    Column("attempt", "integer", "1, or more if the decision was restarted."),
    Column("practice", "integer", "1 in a practice block, which is not analysed."),
    Column("simulated", "integer", "1 if an agent answered, and 0 if a person did."),
    Column("used", "integer", "0 for a last comparison whose outcome the rule discards."),
    Column("incumbent_side", "text", "left or right; in an attention check, the side to choose."),
    Column(
        "response",
        "text",
        "The key pressed, mouse, or touch. In a restart, focus if the window lost the keyboard. "
        "Online, also hidden for a hidden tab, small for a window too small, and left for a page "
        "that was closed. In a quiz, reread if its instructions were read again.",
    ),
    Column(
        "passed",
        "integer",
        "In an attention check or a quiz, 1 if the right answer was given. For a question that "
        "screens people, 1 if the person was eligible.",
    ),
    Column(
        "menu",
        "text",
        "The decision's alternatives, joined by a vertical bar; for a menu, in the order of "
        "its places.",
    ),
    Column("deadline", "seconds", "The decision's deadline."),
    Column("time_left", "seconds", "What was left of the deadline when the pair appeared."),
    Column("limit", "seconds", "The longest that the pair or menu was planned to show."),
    Column(
        "on_screen",
        "seconds",
        "How long the screen, or a revealed card, showed, from flip to flip. For a look or a "
        "blink, how long it lasted. In a restart, how long the pair or menu had shown: 0 if it had "
        "not appeared, and empty if that is unknown.",
    ),
    Column("onset", "seconds", "When it appeared, from the start of this sitting."),
    Column(
        "gap", "seconds", "How long the screen was blank, or showed the fixation cross, before it."
    ),
    Column("late_frames", "integer", "Frames of the countdown that took over 1.5 refresh periods."),
    Column("group", "text", "The participant's group.", since=2),
    Column("item", "text", "The alternative rated, selected, revealed or looked at.", since=2),
    Column("rating", "number", "The rating or bid.", since=2),
    Column("question", "text", "The question's name.", since=2),
    Column(
        "answer",
        "text",
        "The answer to a question; empty if it was skipped. Several options are joined by a "
        "vertical bar.",
        since=2,
    ),
    Column("respond_by", "seconds", "The time up to which an answer could be given.", since=2),
    Column("default", "text", "The alternative marked at the start of a menu.", since=2),
    Column("place", "integer", "The place in the menu of the choice or item, from 1.", since=2),
    Column(
        "places",
        "text",
        "The centre of each place of a menu, as x and y, joined by a vertical bar. The unit is the "
        "height of the 4:3 area in use, and the origin is its top left corner.",
        since=2,
    ),
    Column("correct", "integer", "If the study has a truth, 1 if the choice was right.", since=2),
    Column(
        "fallback",
        "text",
        "What the person's ratings could not supply for this draw: gap, spread or min_rating.",
        since=2,
    ),
    Column(
        "timed_by",
        "text",
        "What gave the time of the answer.",
        {
            "driver": "Psychtoolbox, as the key went down",
            "window": "the window, up to a frame later",
            "box": "the arrival of a button box's byte",
            "browser": "the browser's stamp on the event",
        },
        since=3,
    ),
    Column("marker", "integer", "The code sent when the screen appeared.", since=3),
    Column("end_marker", "integer", "The code sent for the answer, or for its lack.", since=3),
    Column(
        "typed",
        "text",
        "The text given with the option for other answers, or a number as it was typed, if it is "
        "logged in another form.",
        since=4,
    ),
    Column("row", "integer", "The row's number, from 1. It shows whether rows were lost."),
)
COLUMN_NAMES = tuple(column.name for column in COLUMNS)


def columns_of(log_format: int) -> tuple[str, ...]:
    """Return the header of a log in some format. `row` is last in all of them."""
    return tuple(column.name for column in COLUMNS if column.since <= log_format)
