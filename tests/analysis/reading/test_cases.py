"""Whole commands, on made-up files in the layouts of real ones, and on public data."""

import re
import shlex

import pytest

from tests.analysis.reading.helpers import CASES
from tests.helpers import ROOT, only, write_csv

BUILDER = "--columns left=l_img,right=r_img --keys f=left,j=right"


@pytest.fixture
def case(cli):
    def run(name, flags=""):
        return cli("analyse", CASES / name, "--resamples", 19, "--json", *shlex.split(flags)).json

    return run


def sizes(results):
    """Return the numbers of people, comparisons and final choices."""
    people = results["participants"]
    return len(people), *(
        sum(p["quality"][key] for p in people) for key in ("comparisons", "final_choices")
    )


def ranking(strengths):
    return sorted(strengths, key=strengths.get, reverse=True)


@pytest.mark.parametrize(
    ("name", "flags", "right", "words"),
    [
        ("pooled-with-keys", "--keys -1=left,1=right", (3, 180, 0), "'parcode' is taken as"),
        ("pooled-with-keys", "--keys -1=left,1=right --pool", (1, 180, 0), "3 participants as one"),
        ("row-per-fixation", "--keys 1=left,0=right", (1, 48, 0), "298 rows repeat 48 trials"),
        (
            "no-row-filter",
            "--keys 0=left,1=right --where phase=main --where screen=choice",
            (1, 36, 0),
            "^$",
        ),
        ("no-row-filter", "--keys 0=left,1=right", (1, 96, 0), "phase=main.*--where screen=choice"),
        ("count-column", "", (1, 60, 30), "^$"),
        ("signed-rt", "", (1, 72, 0), "sign of the response times follows the side"),
        ("same-id-two-files/data", BUILDER, (1, 72, 0), "were joined.*run1.csv.*run2.csv"),
        (
            "same-id-two-files/data",
            f"{BUILDER} --columns participant=participant+date",
            (2, 72, 0),
            "^$",
        ),
        ("folder-with-aborted-file/data", BUILDER, (2, 72, 0), "p03.csv: not read.*empty"),
        (
            "builder-loop-columns",
            "--columns left=image_1,right=image_2 --keys z=left,m=right",
            (1, 18, 0),
            "^$",
        ),
        ("jatos-lines/d.txt", "--keys f=left,j=right", (2, 48, 0), "'subject' is taken as"),
        ("jatos-lines/d.json", "--keys f=left,j=right", (2, 48, 0), "'subject' is taken as"),
        ("jatos-lines", "--keys f=left,j=right", (2, 48, 0), "counts once"),
        ("winner-loser", "", (3, 60, 0), "'judge' is taken as"),
        ("ties/d.csv", "--columns choice=winner", (1, 40, 0), "Ties: 20, beside 40 decisive"),
        ("ties/halves.csv", "", (1, 28, 0), "Ties: 2, beside 28 decisive"),
        ("win-matrix", "", (1, 30, 0), "the row beat the column"),
        ("long-format", "--columns trial=chid,item=alt,chosen=choice", (1, 0, 20), "^$"),
        ("menu-in-columns", "--columns menu=item1+item2+item3,choice=chosen", (1, 0, 30), "^$"),
        (
            "pair-in-one-cell",
            "--columns pair=stim --keys 1=left,0=right",
            (1, 36, 0),
            "'A' and 'B'",
        ),
        (
            "pair-in-one-cell",
            "--columns menu=stim,place_from_0=response --split letters",
            (1, 36, 0),
            "^$",
        ),
        ("menus-only", "", (1, 0, 200), "^$"),
        ("stats-package-files/d.sav", "", (1, 36, 0), "^$"),
        ("stats-package-files/d.dta", "", (1, 36, 0), "^$"),
        ("stats-package-files/d.RData", "", (1, 36, 0), "^$"),
    ],
)
def test_case(case, name, flags, right, words):
    results = case(name, flags)
    assert sizes(results) == right
    assert re.search(words, " ".join(results["data"]["notes"]))


def test_matlab_case_holds_only_a_matrix_of_ones_and_says_so(cli):
    result = cli("analyse", CASES / "stats-package-files" / "d.mat")
    assert (result.code, "column_3. They have no names" in result.err) == (2, True)


def test_winners_and_losers_have_no_test_of_side(case):
    for person in case("winner-loser")["participants"]:
        assert person["quality"]["right_side"] is None
        assert "side" not in [check["factor"] for check in person["assumptions"]]


def test_ties_are_reported(case):
    results = case("ties/d.csv", "--columns choice=winner")
    assert only(results)["ties"] == results["group"]["ties"] == 20
    assert results["data"]["left_out"] == [{"reason": "a tie", "rows": 20}]


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("win-matrix", "a b c"),
        ("menus-only", "plum lime kiwi fig"),
        ("one-unbeaten-item", "a b c d"),
    ],
)
def test_strengths_rank_the_items(case, name, order):
    strength = only(case(name))["strength"]
    assert ranking(strength) == order.split()
    assert sum(strength.values()) == pytest.approx(0, abs=1e-9)


def test_many_alternatives_get_strengths_and_say_what_was_skipped(cli, tmp_path):
    rows = [(k, k + step) for k in range(1000) for step in (1, 7) if k + step < 1000]
    path = write_csv(tmp_path / "t.csv", "winner,loser", rows)
    person = only(cli("analyse", path, "--json", "--out", "out").json)
    assert (len(person["strength"]), ranking(person["strength"])[0]) == (1000, "0")
    assert "skipped" in " ".join(person["notes"])


def test_warnings_come_before_the_answers(cli, tmp_path):
    out = cli("analyse", CASES / "signed-rt", "--resamples", 19, "--out", "out").out
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for text in (" ".join(out.split()), page):
        assert text.index("sign of the response times") < text.index("transitive?")


def test_deadlines_are_conditions_in_the_results_and_their_tables(cli, tmp_path):
    result = cli("analyse", CASES / "menus-only", "--resamples", 19, "--out", "out", "--json")
    person = only(result.json)
    assert {cell["deadline"] for cell in person["final_choices"]} == {1.5, 10}
    assert [one["deadline"] for one in person["conditions"]] == [1.5, 10]
    assert sum(one["trials"] for one in person["conditions"]) == 200
    lines = (tmp_path / "out" / "condition_strength.csv").read_text(encoding="utf-8").splitlines()
    assert len(lines) == 1 + 2 * 4
    assert "deadline 1.5 s" in cli("analyse", CASES / "menus-only", "--resamples", 19).out


def test_participant_with_only_ties_is_analysed(cli, tmp_path):
    (tmp_path / "t.csv").write_text("left,right,choice,block\na,b,tie,x\n", encoding="utf-8")
    assert only(cli("analyse", "t.csv", "--json", "--out", "out").json)["ties"] == 1


def test_dry_run_shows_the_reading_and_writes_nothing(cli, tmp_path):
    command = (
        "analyse",
        CASES / "no-row-filter",
        "--keys",
        "0=left,1=right",
        "--where",
        "phase=main",
    )
    shown = " ".join(cli(*command, "--dry-run").out.split())
    assert shown.startswith("Warning:")
    for words in (
        "Read 1 participant, 72 comparisons",
        "choice response",
        "not used trial_type, phase, screen",
        "line 26: d chose kiwi (right) over fig (left), in 0.717 s",
        "Rows left out (not selected by --where): 24.",
    ):
        assert words in shown
    assert only(cli(*command, "--dry-run", "--json").json)["comparisons"] == 72
    assert not list(tmp_path.iterdir())


def test_dry_run_explains_a_table_with_nothing_usable(cli, tmp_path):
    (tmp_path / "t.csv").write_text("left,right,choice\na,a,a\n", encoding="utf-8")
    assert "1 row: an alternative against itself" in cli("analyse", "t.csv", "--dry-run").err


@pytest.mark.parametrize(
    ("name", "people", "trials"), [("shen2024", 60, 21_181), ("thomas2021", 49, 8987)]
)
def test_documented_command_reads_the_public_data(cli, shared_data, name, people, trials):
    page = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")
    (line,) = re.findall(rf"^metrochoice analyse {name}.*$", page, re.M)
    _, command, pattern, *flags = shlex.split(line)
    found = cli(command, *shared_data.glob(pattern), *flags, "--dry-run", "--json").json
    assert len(found["participants"]) == people
    assert sum(person["final_choices"] for person in found["participants"]) == trials
    assert not any("predict" in warning for warning in found["warnings"])
