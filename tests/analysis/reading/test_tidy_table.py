"""The table of trials, and that it reads back alike."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metrochoice.analysis import analyse, compare
from metrochoice.analysis.reading.loading import load, read
from metrochoice.analysis.reading.tidy_table import COLUMNS
from metrochoice.config import InputError, load_study
from metrochoice.experiment import pilot
from tests.analysis.reading.helpers import (
    CASES,
    TABLES,
    choice_rows,
    every_field,
    findings,
    options_for,
    read_csv,
)
from tests.experiment.test_designs import EVERYTHING, REVISED, RUSH
from tests.helpers import CHAIN, FIXTURES, LIKING, MENU, PAIRS, ROOT, rows_of, write_study

EXAMPLES = sorted(path.stem for path in (ROOT / "config" / "examples").glob("*.yaml"))
STOPS = [{"comparisons": 3}, {"geometric": 0.6}, {"poisson": 2}, {"deadline": 2}]


def reads_back(source, folder, **options):
    """Check the table as it is, shuffled, as pandas and R save it, and after pd.read_csv."""
    data = read(source, **options)
    table, right = data.trials, every_field(load(source, **options))
    table.to_csv(folder / "as R.csv", na_rep="NA")
    table.to_csv(folder / "tidy.csv", index=False)
    again = read_csv(folder / "tidy.csv")
    shuffled = table.sample(frac=1, random_state=0)
    for copy in (data, shuffled, folder / "tidy.csv", folder / "as R.csv", again):
        assert every_field(load(copy)) == right
    pd.testing.assert_frame_equal(read(table).trials, table)
    return table


@pytest.fixture(scope="module")
def sessions(tmp_path_factory):
    """Two simulated people, in a study with every kind of block."""
    folder = tmp_path_factory.mktemp("sessions")
    blocks = [*EVERYTHING["blocks"], PAIRS | {"name": "more"}, CHAIN | {"name": "chains"}]
    study = load_study(write_study(folder, **EVERYTHING | {"blocks": blocks}))
    pilot(study, folder / "data", participants=2)
    return folder / "data"


@pytest.mark.parametrize("name", TABLES)
def test_table_reads_back(name, tmp_path):
    reads_back(CASES / name, tmp_path, **options_for(name))


@pytest.mark.parametrize("log_format", [1, 2, 3])
def test_stored_session_reads_back(log_format, tmp_path):
    reads_back(FIXTURES / f"format-{log_format}", tmp_path)


@pytest.mark.parametrize("example", EXAMPLES)
def test_pilot_of_an_example_reads_back(example, cli, tmp_path):
    assert cli("init", "study", "--example", example).code == 0
    (folder,) = pilot(tmp_path / "study", tmp_path / "data", participants=1)
    table = read(folder).trials
    assert table["simulated"].all()
    assert every_field(load(table)) == every_field(load(folder))


@settings(max_examples=25)
@given(rows=choice_rows(st.text('ab|é0 ,"[\\', max_size=4).map("{}x".format).map(str.strip)))
def test_any_table_reads_back(tmp_path, rows):
    reads_back(pd.DataFrame(rows), tmp_path)


@settings(max_examples=8)
@given(
    stop=st.sampled_from(STOPS),
    stimuli=st.permutations(["a", "b", "c"]),
    window=st.sampled_from([None, 0.8]),
    menu=st.sampled_from([MENU, RUSH | {"default": "random"}, REVISED]),
    lost=st.floats(0, 1),
    seed=st.integers(0, 99),
)
def test_any_session_reads_back_even_if_unfinished(
    tmp_path_factory, stop, stimuli, window, menu, lost, seed
):
    folder = tmp_path_factory.mktemp("study")
    blocks = [CHAIN | {"stop": stop}, LIKING, PAIRS | {"repeats": 1}, menu | {"decisions": 4}]
    study = write_study(folder, stimuli=stimuli, blocks=blocks, timing={"response_window": window})
    (session,) = pilot(study, folder / "data", participants=1, seed=seed)
    lines = (session / "trials.csv").read_bytes().splitlines(keepends=True)
    (session / "trials.csv").write_bytes(b"".join(lines[: 1 + round((1 - lost) * len(lines))]))
    reads_back(session, folder)


def test_results_are_the_same_through_the_command(sessions, cli, tmp_path):
    reads_back(sessions, tmp_path)
    assert "SIMULATED" in cli("trials", sessions, "--out", "all.csv").out
    for run, own in (
        (analyse, {"resamples": 19}),
        (compare, {"models": "logit", "population": "none", "folds": 2}),
    ):
        right = findings(run(sessions, jobs=1, **own))
        assert findings(run(tmp_path / "all.csv", jobs=1, **own)) == right


def test_rows_say_what_the_log_says(sessions):
    folder = sorted(sessions.glob("sim*"))[0]
    table, log = read(folder).trials, pd.DataFrame(rows_of(folder))
    steps = table[(table["event"] == "step") & (table["block"] == "chains")]
    logged = log[(log["event"] == "comparison") & (log["block"] == "chains")]
    for name in ("incumbent", "proposal", "outcome", "step"):
        assert steps[name].astype(str).tolist() == logged[name].tolist()
    menus = table[table["event"] == "menu"]
    logged = log[(log["event"] == "final") & (log["kind"] == "menu")]
    assert menus["choice"].fillna("").tolist() == logged["choice"].tolist()
    for row, on_screen in zip(menus.itertuples(), logged["menu"], strict=True):
        places = [int(place) - 1 for place in row.positions.split("|")]
        assert [on_screen.split("|")[place] for place in places] == row.menu.split("|")


def test_selecting_rows_is_like_where(sessions):
    table = read(sessions).trials
    for column, value in (("participant", "sim-0-002"), ("group", "x"), ("block", "chains")):
        where = {column: value}
        right = load(sessions, where=where)
        for found in (load(table[table[column] == value]), load(table, where=where)):
            assert every_field(found) == every_field(right)


@pytest.mark.parametrize("event", ["pair", "step", "chain", "menu", "rating"])
def test_one_kind_of_row_can_be_analysed(sessions, event):
    table = read(sessions, where="participant=sim-0-001").trials
    rows = table[table["event"] == event].iloc[::2]
    (person,) = analyse(rows, resamples=19, jobs=1).to_dict()["participants"]
    counted = person["quality"]["comparisons"] + person["quality"]["final_choices"]
    assert counted == (rows["outcome"].notna() & ~rows["outcome"].isin(["missed", "self"])).sum()
    assert person["simulated"]


def test_pooling_the_table_is_pooling_its_source():
    frame = pd.DataFrame({"participant": [1, 2, 3], "group": list("xxy"), "menu": "a|b"})
    frame = frame.assign(choice=list("aba"), block=["", "late", "late"])
    assert every_field(load(read(frame).trials, pool=True)) == every_field(load(frame, pool=True))


def test_alternatives_and_people_without_trials_are_kept(tmp_path):
    rows = [("P", "a", "b", 2, 1), ("P", "a", "z", 0, 0), ("Q", "a", "b", np.nan, 1)]
    frame = pd.DataFrame(rows, columns=["participant", "item_a", "item_b", "wins_a", "wins_b"])
    table = reads_back(frame, tmp_path)
    assert table.groupby("participant")["count"].sum().to_dict() == {"P": 3, "Q": 0}


def test_names_that_pandas_changes_are_restored_from_the_menu(tmp_path):
    frame = pd.DataFrame({"incumbent": ["007", "None"], "proposal": ["08", "007"]})
    reads_back(frame.assign(choice=["007", "None"]), tmp_path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.drop(columns=["deadline", "process"]), "lost columns.*deadline, process"),
        (lambda t: t.drop(columns="event"), "lost columns.*: event"),
        (lambda t: t.dropna(axis=1, how="all"), "lost columns"),
        (lambda t: pd.concat([t, t]), "two trials numbered 1"),
        (lambda t: [t, t.iloc[:5]], "in another source"),
        (lambda t: t.replace({"outcome": {"kept": "accepted"}}), "row .*column 'outcome'"),
        (lambda t: t.assign(choice="z"), "column 'choice' has 'z'"),
        (lambda t: t.assign(incumbent=t["proposal"]), "column 'incumbent'"),
        (lambda t: t.assign(rt=-t["rt"]), "column 'rt'"),
        (lambda t: t.assign(count=2), "column 'count'"),
        (lambda t: t.assign(simulated=t.index > 3), "row 4: column 'simulated'"),
        (lambda t: t.assign(process="{"), "column 'process'"),
        (lambda t: t.assign(values="1|2|3|4|5|6|7|8|9"), "column 'values'"),
    ],
)
def test_changes_that_would_mislead_are_refused(sessions, change, words):
    with pytest.raises(InputError, match=words):
        load(change(read(sessions).trials))


def test_command_writes_over_nothing_but_its_own_table(cli, tmp_path):
    text = "left,right,choice\na,b,a\n"
    for name in ("in.csv", "other.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert [cli("trials", "in.csv", "--out", "new/t.csv").code for _ in range(2)] == [0, 0]
    for source, out, words in (
        ("in.csv", "new/../in.csv", "one of the inputs"),
        ("new", "new/t.csv", "one of the inputs"),
        ("in.csv", "other.csv", "did not write it"),
        ("in.csv", "t.xlsx", "ends in .csv"),
    ):
        assert words in cli("trials", source, "--out", out).err
    assert {(tmp_path / n).read_text(encoding="utf-8") for n in ("in.csv", "other.csv")} == {text}


def test_every_column_is_documented():
    page = (ROOT / "docs" / "trials.md").read_text(encoding="utf-8")
    firsts = re.findall(r"^\| (`.*?) \|", page, re.M)
    assert set(COLUMNS) <= set(re.findall(r"\w+", " ".join(firsts)))
