"""What every kind of trial works with: the study, the stage, and the log so far."""

from collections.abc import Sequence
from typing import Any, Protocol

from metrochoice.config.log_columns import GAZE_EVENTS, Cell, Row
from metrochoice.config.ratings import mean_ratings, value_blocks
from metrochoice.config.study import Study
from metrochoice.experiment.pointer import PathPoint
from metrochoice.experiment.schedule import Stream, Trial, stream
from metrochoice.experiment.script import Script
from metrochoice.experiment.session_progress import MOVES, Progress
from metrochoice.experiment.stage import BACK, Notice, Paused, Stage, Stopped


class Log(Protocol):
    """Where a session is recorded. `info` is `session.json`, and `rows` were there at the start."""

    info: dict[str, Any]
    rows: list[Row]

    def append(self, row: Row, *, urgent: bool = False) -> None:
        """Store a row before returning.

        `urgent` is for a row written while a screen shows, which must not wait for the disk. It
        outlives the process at once, and a power cut once the next ordinary row is stored.
        """

    def add_path(self, rows: Sequence[Sequence[Cell]]) -> None:
        """Store rows of `pointer.csv`. A failure is recorded, and stops nothing."""

    def update(self, **info: Any) -> None:
        """Store changes to `info` before returning."""


class TrialContext:
    """One start or resumption of a session."""

    def __init__(self, study: Study, stage: Stage, log: Log) -> None:
        self.study, self.stage, self.log = study, stage, log
        self.script, self.progress = Script(study), Progress(log.rows)
        self.seed: int = log.info["seed"]
        self.group: str | None = log.info.get("group")

    def values(self) -> dict[int, float]:
        """Return the person's mean ratings so far, by the alternatives' numbers."""
        sources = value_blocks(self.study.spec, self.study.blocks, self.group)
        means = mean_ratings(self.progress.ends, sources)
        return {self.study.numbers[name]: mean for name, mean in means.items()}

    def jitter(self, trial: Trial, step: int = 1) -> float:
        """Return the seconds to add to the gap before a screen."""
        most = self.study.spec.timing.jitter
        return most and most * stream(self.seed, Stream.GAPS, *trial.place, step).random()

    def show(self, notice: Notice) -> str | None:
        """Show a notice page by page, through any pauses, and return the key that ended it."""
        pages, key, number = self.script.pages(notice), None, 0
        while number < len(pages):
            try:
                key = self.stage.notice(pages[number])
                number += -1 if key == BACK else 1
            except Paused:
                self.confirm_quit()
        return key

    def confirm_quit(self) -> None:
        """Raise `Stopped` unless the participant chooses to go on."""
        if self.stage.notice(self.script.confirm_quit) == self.study.spec.keys.quit:
            raise Stopped

    def write(self, trial: Trial, event: str, **columns: Cell) -> None:
        """Log one event of a trial."""
        row: Row = {
            "participant": self.log.info["participant"],
            "block": trial.block.name,
            "kind": trial.kind,
            "decision": trial.decision,
            "event": event,
            "attempt": self.progress.restarts[trial.key] + 1,
            "practice": int(trial.block.spec.practice),
            "simulated": int(self.log.info["simulated"]),
            "row": self.progress.rows + 1,
            "group": self.group,
            "fallback": trial.fallback or None,
        }
        if trial.condition:
            row["menu"] = "|".join(self.study.ids[item] for item in trial.condition.members)
            row["deadline"] = trial.condition.deadline
            row["respond_by"], row["default"] = trial.condition.respond_by, trial.condition.default
        for name, cell in columns.items():
            row[name] = round(cell, 6) if isinstance(cell, float) else cell
        self.log.append(row, urgent=event in (*MOVES, *GAZE_EVENTS))
        self.progress.note(row)

    def write_path(self, trial: Trial, path: Sequence[PathPoint]) -> None:
        """Store the pointer's path in a menu that has been logged."""
        menu = trial.block.name, trial.decision, self.progress.restarts[trial.key] + 1
        if path:
            self.log.add_path([(*menu, time, f"{x:.4f}", f"{y:.4f}") for time, x, y in path])
