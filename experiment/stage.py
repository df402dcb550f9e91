"""What a session shows and what it gets back, whoever is answering."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from metrochoice.config.design import Condition
from metrochoice.config.menu_layouts import Arrangement, Layout, arrange
from metrochoice.config.schema.scales import Scale
from metrochoice.experiment.pointer import PathPoint
from metrochoice.experiment.schedule import Trial
from metrochoice.model.algorithm import Question

BACK = "back"
"""The reply to a page that asks for the one before it."""
REREAD = "reread"
"""The cause of a pause in which a quiz's instructions are read again."""


class Paused(Exception):
    """The quit key was pressed, unless `cause` names something else.

    `on_screen` is how long a pair or a menu had been showing: 0 if none was, and None if unknown.
    """

    def __init__(self, cause: str = "", on_screen: float | None = None) -> None:
        super().__init__(cause)
        self.cause, self.on_screen = cause, on_screen


class Stopped(Exception):
    """The session is to end now, unfinished."""


class Failed(Exception):
    """A quiz was failed on its last try, so the session is over."""

    status = "failed"


class ScreenedOut(Failed):
    """An answer on a form shows that the person is not eligible."""

    status = "screened_out"


@dataclass(frozen=True)
class Notice:
    """Text, and perhaps an alternative or pictures. It shows until one of `keys`, or for `seconds`.

    `pictures` are paths from the study's folder. A `target`, given by its centre, width and
    height, must be clicked, and the one key is then the mouse. `back` says that a page comes before
    this one. The last page of `consent` has the `statements`, each with whether it is required.
    """

    text: str
    prompt: str = ""
    keys: tuple[str, ...] = ()
    seconds: float | None = None
    item: int | None = None
    pictures: tuple[str, ...] = ()
    target: tuple[float, float, float, float] | None = None
    back: bool = False
    progress: str = ""
    consent: bool = False
    statements: tuple[tuple[str, bool], ...] = ()

    def accepts(self, reply: str | None) -> bool:
        """Say whether a reply can end it."""
        key, *ticks = (reply or "").split("+")
        optional = {str(k) for k, (_, required) in enumerate(self.statements) if not required}
        ends = key in self.keys or (key == BACK and self.back)
        return bool(self.seconds) if reply is None else ends and optional.issuperset(ticks)


def with_ticks(key: str, ticked: Iterable[int]) -> str:
    """Return the reply that agrees with these optional statements ticked, such as y+0+2."""
    return "+".join([key, *map(str, sorted(ticked))])


@dataclass(frozen=True)
class PairView:
    """Two alternatives, numbered as in the study, with the incumbent on `side`.

    In an attention check, `side` is the one to choose. `full_time` is the deadline for which
    the countdown bar is full. `jitter` is added to the gap before it. `deadline` is that of
    the pair's chain. A check among trials that take the mouse is `clickable`.
    """

    question: Question
    side: int
    full_time: float | None = None
    check: bool = False
    jitter: float = 0.0
    deadline: float | None = None
    clickable: bool = False

    @property
    def items(self) -> tuple[int, int]:
        """The left alternative, then the right."""
        held, offered = self.question.incumbent, self.question.proposal
        return (offered, held) if self.side else (held, offered)


@dataclass(frozen=True)
class MenuView:
    """Alternatives in the order of their places. The fields are named as a menu block's keys.

    `default` is a place, and `keyed` says that each place has a key.
    """

    items: tuple[int, ...]
    condition: Condition
    full_time: float | None = None
    layout: Layout = "grid"
    keyed: bool = True
    default: int | None = None
    answer_within: float | None = None
    revise: bool = False
    reveal: bool = False
    jitter: float = 0.0
    keep_key: bool = True
    record_pointer: bool = False

    @property
    def keeps_by_key(self) -> bool:
        """Whether the `next` key keeps the default."""
        return self.default is not None and self.keep_key and not self.revise

    @property
    def arrangement(self) -> Arrangement:
        """Where the places are."""
        return arrange(len(self.items), self.layout, keyed=self.keyed)


@dataclass(frozen=True)
class Move:
    """Something done in a menu before its end, `time` seconds after it appeared.

    A `change` selects a place by `key`. A `reveal` uncovered one for so many `seconds`, and a
    `look` stayed on one. A look off every card has no place, and nor has a `blink`. An answer
    is refused if it is `early`, or chooses an `unseen` card.
    """

    kind: Literal["change", "reveal", "look", "blink", "early", "unseen"]
    place: int | None
    time: float
    seconds: float | None = None
    key: str = "mouse"


Note = Callable[[Move], None]


@dataclass(frozen=True)
class AskView:
    """A question, perhaps about an alternative. It never holds a quiz's right answer.

    `labels` are spread along the `scale`, and `bounds` are those of a number. With `other`, the
    last option takes text. Of `several` options, `most` may be chosen.
    """

    text: str
    type: Literal["choice", "several", "number", "scale", "text"]
    item: int | None = None
    options: tuple[str, ...] = ()
    scale: Scale | None = None
    labels: tuple[str, ...] = ()
    bounds: tuple[float, float] | None = None
    optional: bool = False
    other: bool = False
    most: int | None = None


@dataclass(frozen=True)
class Response:
    """`place` counts from the left, and is None if no answer came in time. Times are seconds.

    To a question, `answer` is the option, the point of the scale or the text, and "" if skipped.
    A menu can have the pointer's `path`, and `looks`, which may have to wait for an eye tracker and
    so is called only once the answer is stored.
    """

    place: int | None
    rt: float
    key: str
    onset: float
    on_screen: float
    gap: float
    late_frames: int = 0
    answer: str = ""
    typed: str = ""
    timed_by: str = ""
    marker: int | None = None
    end_marker: int | None = None
    path: Sequence[PathPoint] = ()
    looks: Callable[[], Sequence[Move]] = tuple


class Stage(Protocol):
    """A source of answers. Any method may raise `Paused` or `Stopped`."""

    def begin(self, trial: Trial) -> None:
        """Get ready for a trial."""

    def notice(self, notice: Notice) -> str | None:
        """Show a notice, and return the key that ended it, or `BACK`."""

    def compare(self, view: PairView) -> Response:
        """Leave the gap, then show a pair until an answer or the question's limit."""

    def choose(self, view: MenuView, note: Note) -> Response:
        """Leave the gap, then show a menu and take an answer. Pass each move to `note` at once."""

    def ask(self, view: AskView) -> Response:
        """Leave the gap, then show a question until an answer is confirmed."""
