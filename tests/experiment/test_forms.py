"""Forms from the study file, through a pilot, to the analysis and an export."""

import pytest

from metrochoice.analysis import analyse
from metrochoice.config import load_study
from metrochoice.config.errors import InputError
from metrochoice.experiment import pilot
from tests.experiment.forms import AGE, DIET, EVERY_QUESTION, HAND, HOME, SURE, WHY, form
from tests.helpers import DDM, PAIRS, info_of, rows_of


@pytest.mark.parametrize(
    ("question", "words"),
    [
        (WHY | {"other": "Else"}, "type choice or several"),
        (HOME | {"at_most": 2}, "type several"),
        (DIET | {"options": None, "screen_out": None}, "'options' is missing"),
        (DIET | {"other": True}, "own words"),
        (DIET | {"other": "Meat"}, "used twice"),
        (DIET | {"options": ["a|b", "Nuts"]}, "joins the options"),
        (DIET | {"screen_out": ["Nut"]}, "Nuts"),
        (DIET | {"eligible": ["Nuts"]}, "also under eligible"),
        (HAND | {"screen_out": ["L"]}, "needs an answer"),
        (HAND | {"optional": False, "screen_out": ["L", "R"]}, "every answer"),
        (AGE | {"eligible_range": [65, 18]}, "lowest value"),
        (AGE | {"eligible_range": [130, 140]}, "no answer from 0 to 120"),
        (SURE | {"eligible_range": [1.2, 1.8]}, "no answer from 0 to 100"),
    ],
)
def test_a_question_that_cannot_work_is_refused(study, question, words):
    with pytest.raises(InputError, match=words):
        load_study(study(blocks=[form(question), PAIRS]))


def test_agents_answer_everything_and_it_reaches_the_tables_and_an_export(study, cli, tmp_path):
    strict = SURE | {"name": "strict", "eligible_range": [99, 100]}
    none = DIET | {"name": "none", "optional": True, "other": None, "options": ["Nuts", "Milk"]}
    asked = [*EVERY_QUESTION["questions"], strict, none | {"screen_out": ["Nuts", "Milk"]}]
    path = study(blocks=[form(*asked), PAIRS | {"repeats": 1}])
    folders = pilot(path, tmp_path / "pilot", participants=8)
    assert {info_of(folder)["status"] for folder in folders} == {"complete"}
    rows = [row for folder in folders for row in rows_of(folder) if row["kind"] == "form"]
    assert {bool(row["typed"]) for row in rows if "Something else" in row["answer"]} == {True}
    assert {row["answer"].count("|") for row in rows if row["question"] == "diet"} == {0, 1}
    told = [row["answer"] for row in rows if row["question"] not in ("why", "none")]
    log = next(one for one in folders if "Something else" in str(rows_of(one))) / "trials.csv"
    log.write_bytes(log.read_bytes().replace(b",simulated,2\n", b",=I am Ann,2\n"))

    def answers(folder):
        return sorted(analyse(folder, resamples=19).tables["answers"]["answer"])

    assert answers(tmp_path / "pilot") == sorted(told)
    for name, flags in (("named", []), ("shared", ["--anonymise", "--format", "bids"])):
        assert cli("export", "pilot", "--out", name, *flags).code == 0
        text = "".join(file.read_text(encoding="utf-8") for file in (tmp_path / name).rglob("*.*"))
        assert ("I am Ann" in text) == (name == "named")
        assert answers(tmp_path / name) == sorted(told)


def test_someone_screened_out_stops_at_once_is_owed_the_fee_and_is_counted(study, tmp_path):
    blocks, agent = [form(AGE, WHY), PAIRS | {"repeats": 1}], DDM | {"lapse": 0.7}
    path = study(blocks=blocks, agent=agent, payment={"fee": 2, "currency": "£"})
    folders = pilot(path, tmp_path / "pilot", participants=8)
    out = [one for one in folders if not 18 <= float(rows_of(one)[0]["answer"]) <= 65]
    assert 0 < len(out) < 8
    for folder in folders:
        assert info_of(folder)["status"] == ("screened_out" if folder in out else "complete")
    for folder in out:
        assert [row["passed"] for row in rows_of(folder)] == ["0"]
        assert info_of(folder)["payment"]["owed"] == "2.00"
    report = analyse(tmp_path / "pilot", resamples=19).to_dict()
    assert len(report["participants"]) == 8 - len(out)
    assert str(report).count("'reason': 'screened out'") == len(out)
