"""The session's timeline and its log, with agents as the source of answers."""

import errno
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from metrochoice.config import InputError, load_study
from metrochoice.config.log_columns import COLUMN_NAMES
from metrochoice.experiment import pilot
from metrochoice.experiment.agent_stage import AgentStage
from metrochoice.experiment.log import SessionLog
from metrochoice.experiment.pilot import pilot_in_memory
from metrochoice.experiment.schedule import block_order
from metrochoice.experiment.session import Session
from metrochoice.experiment.session_info import new_info, session_folder
from metrochoice.experiment.session_length import session_seconds
from metrochoice.experiment.stage import Paused, Stopped
from tests.helpers import CHAIN, DDM, MENU, PAIRS, info_of, kernel_of, only, quick, rows_of


class Interrupted(AgentStage):
    """Raises `error` in place of showing pair number `at`."""

    at, error, replies = 0, None, None

    def compare(self, view):
        self.at -= 1
        if self.at == 0:
            raise self.error
        return super().compare(view)

    def notice(self, notice):
        return (self.replies or {}).get(notice.keys, super().notice(notice))


def sit(path, name="P1", *, resume=False, session=1, **script):
    """Run a person's session, with an agent's answers."""
    study, folder = load_study(path), session_folder(path.parent / "data", name, session)
    info = new_info(study, name, 1, 7, simulated=False, session=session)
    with SessionLog(folder, info, resume=resume) as log:
        stage = Interrupted(study, log.info)
        vars(stage).update(script)
        Session(study, stage, log).run()
    return folder


def results_of(folder):
    person = only(quick(folder, keep_restarted=True))
    return person["kernel"], person["final_choices"]


def test_same_seed_gives_the_same_trials_marked_as_simulated(study, tmp_path):
    loaded = load_study(study())
    one, again, other = (
        pilot(loaded, tmp_path / out, participants=1, seed=seed)[0]
        for out, seed in (("a", 1), ("b", 1), ("c", 2))
    )
    assert (one / "trials.csv").read_bytes() == (again / "trials.csv").read_bytes()
    assert [row["rt"] for row in rows_of(one)] != [row["rt"] for row in rows_of(other)]
    assert tuple(rows_of(one)[0]) == COLUMN_NAMES
    assert info_of(one)["simulated"] is True
    assert {row["simulated"] for row in rows_of(one)} == {"1"}
    with pytest.raises(InputError, match="left alone"):
        pilot(loaded, tmp_path / "a", seed=1)


def test_log_follows_the_rules_of_the_algorithm(study):
    graph = {"graph": [["a", "b"], ["b", "c"]], "aversion": 2}
    path = study(
        exploration=graph, timing={"response_window": 1}, blocks=[CHAIN | {"decisions": 60}]
    )
    rows = pilot_in_memory(load_study(path), 0, 1)[0].rows
    assert {row.get("outcome") for row in rows} == {
        "accepted",
        "kept",
        "timeout",
        "cut",
        "self",
        None,
    }
    for number in range(1, 61):
        *steps, final = (row for row in rows if row["decision"] == number)
        held = [step["choice"] or step["incumbent"] for step in steps]
        assert held == [step["incumbent"] for step in steps[1:]] + [final["choice"]]
        assert sum(step["rt"] for step in steps) == pytest.approx(3, abs=1e-5)
    sides = Counter(row.get("incumbent_side") for row in rows)
    assert abs(sides["left"] - sides["right"]) <= 4


def test_pairs_are_complete_and_sides_balanced(study):
    rows = pilot_in_memory(load_study(study(blocks=[PAIRS])), 0, 1)[0].rows
    counts = Counter((row["incumbent"], row["proposal"], row["incumbent_side"]) for row in rows)
    assert list(counts.values()) == [2] * 12


def test_menus_and_deadlines_are_interleaved_and_positions_shuffled(study):
    block = MENU | {"decisions": 40, "deadline": [1, 2.5], "menus": [["a", "c"], ["a", "b", "c"]]}
    rows = pilot_in_memory(load_study(study(blocks=[block])), 0, 1)[0].rows
    conditions = [(len(row["menu"]), row["deadline"]) for row in rows]
    assert list(Counter(conditions).values()) == [10] * 4
    assert sum(one != other for one, other in pairwise(conditions)) > 15
    assert len({row["menu"] for row in rows}) >= 6
    assert all(row["menu"].split("|")[int(row["response"]) - 1] == row["choice"] for row in rows)


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_counterbalancing_evens_out_places_and_neighbours(study, count):
    blocks = [{"kind": "pairs", "practice": True}] + [{"kind": "pairs"}] * count
    loaded = load_study(study(blocks=blocks, counterbalance=True))
    orders = [block_order(loaded, number + 1) for number in range(2 * count)]
    assert {order[0] for order in orders} == {0}
    assert set(Counter(place for order in orders for place in enumerate(order[1:])).values()) == {2}
    assert set(Counter(pair for order in orders for pair in pairwise(order[1:])).values()) == {2}


def test_practice_checks_breaks_and_payment(study, monkeypatch):
    texts = []
    monkeypatch.setattr(Interrupted, "notice", lambda _, notice: texts.append(notice.text))
    blocks = [{"kind": "pairs", "practice": True}, PAIRS | {"checks": 3, "break_every": 10}]
    folder = sit(
        study(blocks=blocks, payment=True, text={"rest": "Page one\n---\nPause {next} {x}"})
    )
    assert texts.count("Page one") == texts.count("Pause Space {x}") == 2
    results, payment = quick(folder), info_of(folder)["payment"]
    assert results["data"]["left_out"] == [{"reason": "practice", "rows": 6}]
    assert [
        only(results)["quality"][key] for key in ("comparisons", "checks", "failed_checks")
    ] == [24, 3, 0]
    answers = [
        (row["block"], int(row["decision"]), row["choice"])
        for row in rows_of(folder)
        if row["practice"] == "0"
    ]
    assert tuple(payment.values()) in answers


def test_declined_consent_records_nothing(study):
    folder = sit(study(text={"consent": "Agree?"}), replies={("y", "n"): "n"})
    assert (info_of(folder)["status"], rows_of(folder)) == ("declined", [])
    with pytest.raises(InputError, match="declined consent"):
        quick(folder)


def test_pilots_lapse_favour_a_side_and_vary(study):
    def rows(number=1, **more):
        return pilot_in_memory(
            load_study(study(blocks=[PAIRS | {"repeats": 100}], agent=DDM | more)), 0, number
        )[0].rows

    assert np.mean([row["response"] == "j" for row in rows(side_bias=0.6)]) == pytest.approx(
        0.8, abs=0.06
    )
    assert min(row["rt"] for row in rows(lapse=0.3)) < 0.2 < min(row["rt"] for row in rows())
    same, varied = (load_study(study(agent=DDM | {"vary": vary})) for vary in ({}, {"values": 1}))
    rng = np.random.default_rng(0)
    assert (same.agent(rng).rho() == same.agent(rng).rho()).all()
    assert np.abs(varied.agent(rng).rho() - varied.agent(rng).rho()).max() > 0.05


def test_expected_length_is_near_a_pilots(study):
    loaded = load_study(study(blocks=[PAIRS, CHAIN | {"decisions": 40}, MENU]))
    lengths = [pilot_in_memory(loaded, 0, number)[1] for number in range(1, 6)]
    assert session_seconds(loaded) == pytest.approx(np.mean(lengths), rel=0.05)


@pytest.mark.parametrize("at", [1, 10, 25, 26, 27, 32])
@pytest.mark.parametrize(
    ("error", "status"),
    [(KeyboardInterrupt, "stopped"), (Stopped, "stopped"), (ZeroDivisionError, "crashed")],
)
def test_resumed_session_gives_what_an_unbroken_one_gives(study, at, error, status):
    path = study()
    with pytest.raises(error):
        sit(path, at=at, error=error)
    folder = path.parent / "data" / "P1"
    before = (folder / "trials.csv").read_bytes()
    assert info_of(folder)["status"] == status
    assert at == 1 or only(quick(folder))["quality"]["comparisons"] == at - 1
    sit(path, resume=True)
    assert (folder / "trials.csv").read_bytes().startswith(before)
    assert results_of(folder) == results_of(sit(path, "unbroken"))


def test_pause_restarts_the_decision_and_marks_its_rows(study):
    path = study(blocks=[CHAIN | {"stop": {"comparisons": 3}}])
    folder = sit(path, at=2, error=Paused, replies={("escape", "space"): "space"})
    events = [(row["event"], row["attempt"]) for row in rows_of(folder) if row["decision"] == "1"]
    assert events == [
        ("comparison", "1"),
        ("restart", "1"),
        *[("comparison", "2")] * 3,
        ("final", "2"),
    ]
    assert quick(folder)["data"]["left_out"] == [
        {"reason": "in a decision that was restarted", "rows": 1}
    ]


def test_full_disk_leaves_a_log_that_analyses_and_resumes(study, monkeypatch):
    path, store = study(), SessionLog._store

    def fill_up(log, data):
        if data.endswith(b",20\n"):
            store(log, data[:-2])  # all but the last digit of the row's number
            raise OSError(errno.ENOSPC, "No space left on device")
        store(log, data)

    with monkeypatch.context() as patch:
        patch.setattr(SessionLog, "_store", fill_up)
        with pytest.raises(InputError, match=r"No space left.*--resume.*not saved was: P1,pairs"):
            sit(path)
    results = quick(path.parent / "data")
    assert only(results)["quality"]["comparisons"] == 19
    assert "cut short" in results["data"]["notes"][0]
    assert results_of(sit(path, resume=True)) == results_of(sit(path, "unbroken"))


def test_row_that_lacks_only_its_newline_survives_a_resume(study, monkeypatch):
    path, store = study(), SessionLog._store

    def fill_up(log, data):
        store(log, data.removesuffix(b"\n") if data.endswith(b",20\n") else data)
        if data.endswith(b",20\n"):
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(SessionLog, "_store", fill_up)
        with pytest.raises(InputError, match="No space left"):
            sit(path)
    folder = sit(path, resume=True)
    assert "torn_rows" not in info_of(folder)
    assert results_of(folder) == results_of(sit(path, "unbroken"))


def test_second_run_never_overwrites_and_sessions_combine(study):
    folder = sit(path := study())
    before = {file: file.read_bytes() for file in folder.iterdir()}
    for resume in (False, True):
        with pytest.raises(InputError, match=r"finished session.*--session 2"):
            sit(path, resume=resume)
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
    sit(path, session=2)
    both, first = only(quick(folder.parent)), only(quick(folder))
    assert kernel_of(both)["a", "b"]["shown"] == 2 * kernel_of(first)["a", "b"]["shown"]
    assert [cell["decisions"] for cell in both["final_choices"]] == [12, 12]


def test_resume_refuses_a_changed_study_an_edited_log_and_a_wrong_id(study):
    with pytest.raises(Stopped):
        sit(study(), at=5, error=Stopped)
    with pytest.raises(InputError, match=r"changed since .*in: timing"):
        sit(study(timing={"gap": 0.5}), resume=True)
    with pytest.raises(InputError, match="no session of 'P2'"):
        sit(study(), "P2", resume=True)
    log = study().parent / "data" / "P1" / "trials.csv"
    log.write_bytes(log.read_bytes().replace(b",", b";"))
    with pytest.raises(InputError, match="another program has changed it"):
        sit(study(), resume=True)


def test_two_writers_cannot_share_a_session(study, tmp_path):
    info = new_info(load_study(study()), "P1", 1, 7, simulated=False)
    with (
        SessionLog(tmp_path / "data" / "P1", info),
        pytest.raises(InputError, match="another process"),
    ):
        sit(study(), resume=True)


def test_ids_stay_as_typed_and_inside_the_data_folder(study, tmp_path):
    names = [
        "007",
        "7",
        "P 01",
        "P_01",
        "Zoë",
        "NA",
        "CON",
        "../x",
        "..",
        "C:\\x",
        'a,"b"',
        "=1+1",
        "参加者",
    ]
    folders = [sit(study(blocks=[PAIRS]), name) for name in names]
    assert {folder.resolve().parent for folder in folders} == {(tmp_path / "data").resolve()}
    assert not {folder.name.upper() for folder in folders} & {"CON"}
    assert [rows_of(folder)[0]["participant"] for folder in folders] == names
    assert {person["id"] for person in quick(tmp_path / "data")["participants"]} == set(names)
