"""Ratings, misses, defaults, revisions and forms, from a log to the results."""

import numpy as np
import pytest

from metrochoice.analysis import analyse
from metrochoice.analysis.estimates.selection_over_time import person_incumbents
from metrochoice.analysis.estimates.session_measures import agreement
from metrochoice.analysis.reading.loading import load
from metrochoice.config import InputError, load_study
from metrochoice.experiment import pilot
from metrochoice.planning.replicate import simulated_person
from tests.experiment.test_designs import EVERYTHING, REVISED, RUSH
from tests.helpers import DDM, FIXTURES, FORM, LIKING, PAIRS, only, quick, rows_of


@pytest.fixture
def piloted(study, tmp_path):
    return lambda count=1, **keys: pilot(
        load_study(study(**keys)), tmp_path / "pilot", participants=count
    )


def test_consistency_is_shrout_and_fleiss_icc():
    table = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    consistency, spread = agreement(table)  # their example: ICC(1,1) = 0.17, with WMS = 6.26
    assert (consistency, spread**2) == pytest.approx((0.17, 6.26), abs=0.005)
    assert agreement([[1], [2]]) == (None, None)
    assert agreement([[0.1] * 3, [0.1] * 3])[0] is None


def test_people_carry_their_values_places_limits_defaults_and_group(piloted):
    blocks = [
        PAIRS | {"respond_by": 2},
        RUSH | {"default": "random", "decisions": 200},
        LIKING | {"repeats": 3},
    ]
    _, folder = piloted(2, blocks=blocks, groups=["x", "y"], agent=DDM | {"rating_noise": 0.3})
    rows = rows_of(folder)
    means = [np.mean([float(r["rating"]) for r in rows if r["item"] == name]) for name in "abc"]
    loaded = load(folder.parent, where=["block!=liking", "group=y"])
    (person,) = loaded.people
    assert person.group == "y"
    pairs = person.comparisons
    assert pairs["proposal_value"] == pytest.approx(np.take(means, pairs["proposal"]))
    assert set(pairs["respond_by"]) == {2}
    answered = [row for row in rows if row["block"] == "rush" and row["choice"]]
    assert loaded.ledger.left_out["no answer in time"] == 200 - len(answered) > 0
    for cell in person.cells:
        own = [row for row in answered if row["default"] == cell.condition.default]
        assert cell.values == pytest.approx(np.tile(means, (len(own), 1)))
        assert cell.shown.tolist() == [
            [row["menu"].split("|").index(x) for x in "abc"] for row in own
        ]
        assert {person.ids[k] for k in cell.defaults} == {cell.condition.default}
        assert (cell.condition.respond_by, cell.condition.process.first[cell.defaults[0]]) == (
            1.5,
            1,
        )


def test_self_timed_menus_are_not_predicted_as_if_they_had_settled(piloted):
    person = only(quick(*piloted(blocks=[PAIRS, RUSH])))
    assert person["menus"]["p"] is None
    assert "chose when to answer" in person["menus"]["reason"]


@pytest.mark.parametrize(("rule", "agrees"), [("algorithm", True), ("luce", False)])
def test_selection_over_time_follows_the_exact_curve_only_for_the_algorithm(study, rule, agrees):
    blocks = [PAIRS | {"repeats": 400}, REVISED | {"decisions": 1000, "default": "random"}]
    path = study(blocks=blocks, agent=DDM | {"menu_rule": rule})
    (found,) = person_incumbents(simulated_person(load_study(path), 0, 1))
    gaps = [
        (one.first - one.first_predicted, one.best - one.best_predicted) for one in found.moments
    ]
    # A share of 1,000 decisions, and ρ from 400 answers, have standard errors of 0.016 and 0.025.
    assert (np.abs(gaps).max() < 3 * np.hypot(0.016, 0.025)) == agrees
    assert found.best_by == "pairs"


def test_late_first_selection_starts_the_curve_then(study):
    path = study(blocks=[PAIRS | {"repeats": 20}, REVISED | {"decisions": 1}])
    person = simulated_person(load_study(path), 0, 1)
    (course,) = person.records.courses
    found = []
    for start in (0.0, 0.6):
        object.__setattr__(course, "held", ((start, 0),))
        found.append(person_incumbents(person)[0].moments)
    assert [one.selected for one in found[1]] == [0, 0] + [1] * 9
    early, late = ([one.first_predicted for one in moments] for moments in found)
    assert late[2:] == pytest.approx(early[:-2])


def test_report_and_tables_of_a_study_with_everything(piloted, tmp_path):
    blocks = [*EVERYTHING["blocks"], LIKING | {"name": "again", "repeats": 2}]
    results = analyse(piloted(3, **EVERYTHING | {"blocks": blocks}), resamples=19)
    report = results.write(tmp_path / "out").read_text(encoding="utf-8")
    for words in ("The selection over time", "Consistency", "Chose the default"):
        assert words in report
    tables = results.tables
    assert set(tables["answers"]["question"]) == {"age", "hand", "hunger"}
    assert tables["rating_consistency"].groupby("block")["consistency"].count().to_dict() == {
        "again": 3,
        "liking": 0,
    }
    assert set(tables["group_conditions"]["group"]) == {"x", "y"}
    assert all(table["simulated"].all() for table in tables.values())


def test_study_of_ratings_alone_is_analysed(piloted, cli):
    piloted(3, blocks=[LIKING | {"repeats": 2}])
    assert "Consistency of repeats" in cli("analyse", "pilot", "--resamples", 19).out


@pytest.mark.parametrize("layout", ["psych-ds", "bids"])
def test_export_reads_back_and_anonymise_leaves_free_text_out(piloted, cli, tmp_path, layout):
    (folder,) = piloted(
        **EVERYTHING | {"blocks": [LIKING | {"scale": [-3, 3]}, *EVERYTHING["blocks"][3:]]}
    )
    log = folder / "trials.csv"
    log.write_bytes(log.read_bytes().replace(b",how,simulated,", b",how,=I am Ann,"))
    for name, flags in (("named", []), ("shared", ["--anonymise"])):
        assert "forms" in cli("export", folder, "--out", name, "--format", layout, *flags).out
        text = "".join(file.read_text(encoding="utf-8") for file in (tmp_path / name).rglob("*.*"))
        assert ("I am Ann" in text) == (name == "named")
        assert only(quick(tmp_path / name)) | {"id": ""} == only(quick(folder)) | {"id": ""}


def test_bids_export_tells_an_option_called_na_from_an_empty_cell(piloted, cli, tmp_path):
    asked = [{"text": "Hand?", "type": "choice", "options": ["n/a", "Left"]}] * 8
    (folder,) = piloted(
        stimuli=["a", "b", "n/a"],
        agent={"model": "luce", "vary": {"values": 1}},
        blocks=[RUSH | {"decisions": 200}, FORM | {"questions": asked}],
    )
    assert cli("export", folder, "--out", "shared", "--format", "bids").code == 0
    own, shared = only(quick(folder)), only(quick(tmp_path / "shared"))
    assert own["block_counts"][0]["missed"]
    assert "n/a" in [one["answer"] for one in own["answers"]]
    assert shared == own


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [(b",10.000000,", b",11,", "not on the scale"), (b",age,", b",aeg,", "is not one of")],
)
def test_damaged_rating_or_answer_is_refused(piloted, old, new, words):
    (folder,) = piloted(blocks=[LIKING, FORM], agent=DDM | {"rating_noise": 0})
    (folder / "trials.csv").write_bytes((folder / "trials.csv").read_bytes().replace(old, new))
    with pytest.raises(InputError, match=words):
        quick(folder)


@pytest.mark.parametrize("log_format", [2, 3])
def test_stored_session_opens_whole_and_its_seed_keeps_its_schedule(tmp_path, log_format):
    stored = FIXTURES / f"format-{log_format}"
    person = only(quick(stored))
    assert (person["group"], person["ratings"][0]["ratings"], len(person["answers"])) == (
        "hurried",
        10,
        1,
    )
    assert [block["trials"] for block in person["block_counts"]] == [2, 1, 2, 1, 1]
    (again,) = pilot(load_study(stored), tmp_path, participants=1)
    schedule = ("block", "event", "item", "menu", "default", "gap")
    then, now = (
        [[row[key] for key in schedule] for row in rows_of(one)]
        for one in (stored / again.name, again)
    )
    assert now == then
