"""The folder that `compare --out` writes."""

from pathlib import Path

from metrochoice.analysis.comparison.findings import Contest
from metrochoice.analysis.comparison.report import verdicts
from metrochoice.analysis.comparison.report.figures import draw_figures
from metrochoice.analysis.comparison.report.tables import contest_tables
from metrochoice.analysis.data import Ledger, Record
from metrochoice.analysis.report.files import replace_files, results_json, spreadsheet_csv
from metrochoice.analysis.report.templates import embedded, templates


def write_contest(
    folder: Path,
    contest: Contest,
    ledger: Ledger,
    record: Record,
) -> Path:
    """Write everything, and return the report's path."""
    figures, environment = (
        draw_figures(contest),
        templates("metrochoice.analysis.comparison.report"),
    )
    environment.filters["score"] = verdicts.score
    page = environment.get_template("comparison.html").render(
        vars(contest),
        settings=record["settings"],
        version=record["version"],
        headline=verdicts.headline(contest),
        verdicts=verdicts.verdicts(contest),
        caveats=verdicts.caveats(contest, ledger),
        warnings=ledger.warnings,
        figures=embedded(figures),
        ranged=verdicts.ranged,
        standing=verdicts.standing,
    )
    files = {
        "comparison.json": results_json(record),
        "report.html": page,
        **{
            f"{name}.csv": spreadsheet_csv(table) for name, table in contest_tables(contest).items()
        },
        **{f"figures/{name}.svg": svg for name, svg in figures.items()},
    }
    replace_files(folder, files, "compare")
    return folder / "report.html"
