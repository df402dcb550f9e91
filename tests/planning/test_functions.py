"""`predict` and `power` from Python."""

import json

import numpy as np
import pandas as pd
import pytest

import metrochoice as mc
from tests.helpers import CHAIN, DDM, MENU, PAIRS
from tests.planning.test_search import KEYS

SMALL = {"participants": [1, 2], "repeats": 2, "studies": 3, "resamples": 19, "jobs": 1}


def test_predict_gives_what_the_command_prints(cli, study):
    result = mc.predict(mc.load_study(study()), within=0.01, curve=np.int64(2))
    command = "predict", "study.yaml", "--within", 0.01, "--curve", 2
    assert result.to_dict() == cli(*command, "--json").json
    assert f"{result}\n" == cli(*command).out
    assert "<th" in result._repr_html_()


def test_predicted_tables_and_curve_are_the_models(study, tmp_path):
    result = mc.predict(study(blocks=[CHAIN]), curve=3)
    agent = mc.model.ddm_agent([0, 0.5, 1], DDM["accept"], DDM["reject"], 1, DDM["non_decision"])
    first, exploration = np.full(3, 1 / 3), mc.model.uniform_exploration(3)
    process = mc.model.Process(first, exploration, mc.model.Deadline(3))
    exact, curve = mc.model.predict(process, agent), mc.model.choice_curve(process, agent, range(4))

    summary = result.summary().set_index("alternative").loc[list("abc")]
    for column in ("choice", "stationary", "time_weighted"):
        assert list(summary[column]) == pytest.approx(getattr(exact, column))
    wide = result.tables["curve"].pivot(index="deadline", columns="alternative", values="choice")
    assert wide.to_numpy() == pytest.approx(curve)
    (axes,) = result.figures["curve"].axes
    solid = [line for line in axes.lines if line.get_linestyle() == "-"]
    assert np.transpose([line.get_ydata() for line in solid]) == pytest.approx(curve)
    assert [text.get_text() for text in axes.get_legend().texts] == list("abc")

    written = pd.read_csv(result.write(tmp_path / "out"))
    pd.testing.assert_frame_equal(written, result.tables["choices"])
    assert json.loads((tmp_path / "out" / "prediction.json").read_bytes()) == result.to_dict()


def test_every_condition_has_its_panel_however_many_there_are(study):
    values = {f"_{k}": k / 9 for k in range(9)}  # matplotlib hides labels that start so
    keys = {"stimuli": list(values), "agent": {"model": "luce", "values": values}}
    result = mc.predict(study(**keys, blocks=[MENU | {"default": "random"}]), curve=2)
    titles = [axes.get_title() for one in result.figures.values() for axes in one.axes]
    assert titles == [f"menu: deadline 3 s, default {name}" for name in values]
    assert list(result.figures) == ["curve", "curve_2"]
    assert len(result.figures["curve"].axes[0].get_legend().texts) == 7


def test_predict_with_nothing_to_show_and_by_simulation(study):
    nothing = mc.predict(study(blocks=[PAIRS]), curve=2)
    assert (len(nothing.summary()), len(nothing.figures)) == (0, 0)
    assert list(nothing.tables) == ["kernel"]
    assert mc.predict(study(), simulate=50).summary()["choice_se"].between(0.01, 0.08).all()


def test_power_gives_what_the_command_does_and_writes_only_if_asked(cli, study, tmp_path):
    steps = []
    options = SMALL | {"participants": np.arange(1, 3), "tests": ["cycle", "bias"], "target": 0}
    result = mc.power(study(), **options, progress=lambda *step: steps.append(step))
    assert [path.name for path in tmp_path.iterdir()] == ["study.yaml"]
    assert steps == [(done, 9) for done in range(10)]

    flags = "--participants 1,2 --repeats 2 --studies 3 --resamples 19 --jobs 1 --target 0"
    command = "power", "study.yaml", "--tests", "cycle,bias", *flags.split()
    assert result.to_dict() == cli(*command, "--json").json
    assert cli(*command).out.startswith(f"{result}\n")
    assert (
        result.write(tmp_path / "mine").read_bytes() == (tmp_path / "power/power.csv").read_bytes()
    )

    summary, designs = result.summary(), result.to_dict()["designs"]
    rates = [design["power"]["bias"]["rate"] for design in designs]
    assert list(summary["power_bias_rate"]) == rates
    assert list(summary["recommended"]) == [True, False]
    assert list(result.figures["power"].axes[1].containers[0][0].get_ydata()) == rates


def test_search_from_python_is_the_commands(cli, study, tmp_path):
    options = {"deadline": [(4, 1), 2], "sizes": [(3, 4)], "defaults": "random", "decisions": 20}
    size = {"search_people": 3, "participants": 2, "studies": 2, "jobs": 1}
    result = mc.power(study(**KEYS), versus=["logit"], **options, **size, out=tmp_path / "power")
    kept = (tmp_path / "power" / "finished.jsonl").read_bytes()
    flags = "--versus logit --deadline 1+4,2 --sizes 3+4 --defaults random --decisions 20"
    flags += " --search-people 3 --participants 2 --studies 2 --json"
    assert result.to_dict() == cli("power", "study.yaml", *flags.split()).json
    assert (tmp_path / "power" / "finished.jsonl").read_bytes() == kept
    assert set(result.tables["versus_designs"]["deadlines"]) == {"1.0+4.0", "2.0"}
    (row,), (group,) = result.summary().to_dict("records"), result.to_dict()["groups"]
    assert row["false_wins_logit_rate"] == group["false_wins"]["logit"]["rate"]
    assert (row["participants"], row["recommended"]) == (2, False)
    assert list(result.figures) == list(result.tables) == ["versus_designs", "versus_power"]


@pytest.mark.parametrize(
    ("function", "wrong", "words"),
    [
        ("predict", {"simulate": 1}, "simulate: 1 cannot be used. Give a whole number from 2"),
        ("predict", {"curve": True}, "curve: True cannot"),
        ("predict", {"within": float("nan")}, "within: nan cannot"),
        ("predict", {"seed": None}, "seed: None cannot"),
        ("power", {"participants": "5,10"}, "participants: '5,10' cannot"),
        ("power", {"participants": []}, "lists no group size"),
        ("power", {"repeats": [2, 0]}, "repeats: 0 cannot"),
        ("power", {"deadline": [(1, 4)]}, "deadline: (1, 4) cannot"),
        ("power", {"tests": "cycles"}, "Did you mean 'cycle'"),
        ("power", {"tests": [1]}, "tests: 1 cannot"),
        ("power", {"menu_rule": "Luce"}, "Did you mean 'luce'"),
        ("power", {"target": 80}, "target: 80 cannot be used. Give a number from 0 to 1"),
        ("power", {"jobs": 0}, "jobs: 0 cannot"),
        ("power", {"sizes": 3}, "need --versus"),
        ("power", {"versus": []}, "there is no rival"),
        ("power", {"versus": "race", "tests": "bias"}, "does not go with"),
        ("power", {"versus": "race", "deadline": [[]]}, "sets is empty"),
        ("power", {"agents": "nowhere"}, "nowhere"),
    ],
)
def test_a_wrong_argument_is_named(study, function, wrong, words):
    with pytest.raises(mc.InputError) as refusal:
        getattr(mc, function)(study(), **wrong)
    assert words in str(refusal.value)
