"""What every result offers: a printed summary, tables, figures, JSON and a folder of files."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metrochoice.analysis.data import ATTEMPT_COUNTS, Ledger, Record
from metrochoice.analysis.findings import Rows
from metrochoice.analysis.report.figures import Drawing, Figures
from metrochoice.analysis.report.files import replace_files, results_json, spreadsheet_csv
from metrochoice.analysis.report.pages import notebook_html
from metrochoice.analysis.report.text import (
    MOST_ROWS,
    NOTHING,
    Caution,
    Part,
    Prose,
    Verdict,
    as_text,
    filled_columns,
)
from metrochoice.analysis.report.wording import who
from metrochoice.config.arguments import as_path

if TYPE_CHECKING:
    import pandas as pd


class Report(ABC):
    """The results of one call. Printing them gives the summary that the command prints."""

    _command: str
    """The writer of a folder, which replaces only the files that it wrote before."""

    def __init__(self, record: Record, *, simulated: bool) -> None:
        self._record, self._simulated = record, simulated

    @abstractmethod
    def _outline(self) -> Iterable[Part]:
        """Return what is printed."""

    @abstractmethod
    def _rows(self) -> Rows:
        """Yield the rows of all tables, each with its table's name."""

    @abstractmethod
    def _drawings(self) -> Mapping[str, Drawing]:
        """Return what draws each figure, by name."""

    @abstractmethod
    def _files(self) -> dict[str, str]:
        """Return the text of every file to write, by name. The first is the one to open."""

    @abstractmethod
    def summary(self) -> "pd.DataFrame":
        """Return the main results as one small table."""

    def to_dict(self) -> dict[str, Any]:
        """Return the results in the form that the command prints with `--json`."""
        return copy.deepcopy(self._record)

    @cached_property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The results as DataFrames, by the names of the CSV files."""
        import pandas as pd

        return {name: pd.DataFrame(rows) for name, rows in self._tables().items()}

    @cached_property
    def figures(self) -> Figures:
        """The matplotlib figures by name. Each is drawn when first asked for, and then kept.

        `write` saves these very figures, with any changes that you have made to them.
        """
        return Figures(self._drawings(), simulated=self._simulated)

    def write(self, folder: str | PathLike[str]) -> Path:
        """Write the files that the command writes.

        Args:
            folder: Where to write. Files from an earlier call are replaced, and no others.

        Returns:
            The file to open first, which is the report if there is one.

        Raises:
            InputError: If someone else's file is in the way.
        """
        path, files = as_path("folder", folder), self._files()
        replace_files(path, files, self._command)
        return path / next(iter(files))

    def _tables(self) -> dict[str, list[Record]]:
        tables: dict[str, list[Record]] = {}
        for name, row in self._rows():
            tables.setdefault(name, []).append(row)
        return tables

    def _csv_files(self) -> dict[str, str]:
        return {f"{name}.csv": spreadsheet_csv(rows) for name, rows in self._tables().items()}

    def __repr__(self) -> str:
        return as_text(self._outline())

    def _repr_html_(self) -> str:
        return notebook_html(self._outline())


class Answers(Report):
    """Results that answer questions about participants, in words and in an HTML report."""

    _json_file: str
    _figure_files: Mapping[str, str] = {}
    """The figures whose files have other names."""

    def __init__(self, record: Record, ledger: Ledger, simulated: Sequence[bool]) -> None:
        """`simulated` has an entry for each participant."""
        super().__init__(record, simulated=any(simulated))
        self._ledger, self._size, self._agents = ledger, len(simulated), sum(simulated)

    @abstractmethod
    def _amounts(self) -> str:
        """Return how much was analysed, in words that follow the number of participants."""

    @abstractmethod
    def _verdicts(self) -> list[Verdict]:
        """Return the answers to the questions that the data bear on."""

    @abstractmethod
    def _details(self) -> Iterable[Part]:
        """Return what is printed after the answers."""

    @abstractmethod
    def _caveats(self) -> list[str]:
        """Return what was left out, and what could not be estimated."""

    @abstractmethod
    def _page(self, top: Record, figures: Mapping[str, str]) -> str:
        """Return the report. `top` is what the template `page.html` needs."""

    def summary(self) -> "pd.DataFrame":
        """Return a row for each question that the data bear on.

        The columns are `question`, `answer` and `detail`, in words; `p`, from the question's main
        test; `estimate`, `low` and `high`, the size of the effect that `measure` names, with its
        limits; and `simulated`. A number is missing where the question has none. An answer may
        also rest on further tests, which `detail` gives.
        """
        import pandas as pd

        table = pd.DataFrame([vars(verdict) for verdict in self._verdicts()])
        table["detail"] = table.pop("detail")
        return table.astype({"p": float}).assign(simulated=self._simulated)

    def _headline(self) -> str:
        return f"{who(self._size, self._agents)}, {self._amounts()}"

    def _tables(self) -> dict[str, list[Record]]:
        marked = {"simulated": self._simulated}
        rows = [marked | row for row in self._ledger.restarts(by_person=True)]
        return super()._tables() | ({"restarts": rows} if rows else {})

    def _restarts(self) -> list[dict[str, str]]:
        """Return a row for each condition, unless every decision was answered at the first try."""
        found = self._ledger.restarts()
        grouped = any(one["group"] for one in found)
        return [
            ({"Group": one["group"] or NOTHING} if grouped else {})
            | {"Block": one["block"]}
            | {"Time limit": f"{one['time_limit']:g} s" if one["time_limit"] else NOTHING}
            | {heading: f"{one[name]:,}" for name, heading in ATTEMPT_COUNTS.items()}
            for one in found
        ] * any(one["restarts"] or one["missed"] or one["refused"] for one in found)

    def _outline(self) -> Iterator[Part]:
        yield from map(Caution, self._ledger.warnings)
        if as_read := self._ledger.as_read:
            yield "How the data were read:"
            yield from (Prose(line, "  ") for line in as_read)
            yield ""
        yield from (self._headline(), "", *self._verdicts(), *self._details())
        restarts = self._restarts()
        yield from filled_columns(restarts[:MOST_ROWS], "Restarts and misses:")
        yield from ["  More conditions are in restarts.csv."] * (len(restarts) > MOST_ROWS)
        notes = self._caveats()
        if len(notes) > MOST_ROWS:
            notes[MOST_ROWS:] = [f"{len(notes) - MOST_ROWS} more notes are in the report."]
        yield from (*[""] * bool(notes), *(f"Note: {note}" for note in notes))

    def _files(self) -> dict[str, str]:
        figures = self.figures.as_svg()
        top = {
            "headline": self._headline(),
            "size": self._size,
            "simulated": self._agents,
            "warnings": self._ledger.warnings,
            "as_read": self._ledger.as_read,
            "verdicts": self._verdicts(),
            "caveats": self._caveats(),
            "restarts": self._restarts(),
        }
        return {
            "report.html": self._page(top, figures),
            self._json_file: results_json(self._record),
            **self._csv_files(),
            **{
                f"figures/{self._figure_files.get(name, name)}.svg": svg
                for name, svg in figures.items()
            },
        }
