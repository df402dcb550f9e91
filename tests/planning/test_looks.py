"""Planning a study that records looks."""

import pytest

from metrochoice import compare
from metrochoice.config import InputError
from metrochoice.experiment import pilot
from metrochoice.planning.power import power
from metrochoice.planning.prediction import predict
from tests.helpers import DDM, MENU, rows_of

TRACKED = {"blocks": [MENU | {"decisions": 40}], "devices": {"eye_tracker": {"model": "mouse"}}}


def test_an_agent_can_choose_by_its_own_looks(study, tmp_path, cli):
    rule = {"menu_rule": "gaze_logit", "menu_parameters": {"last_look": 30}}
    path = study(**TRACKED, agent=DDM | rule)
    rows = rows_of(*pilot(path, tmp_path / "pilot", participants=1))
    last = {row["decision"]: row["item"] for row in rows if row["event"] == "look"}
    assert last == {row["decision"]: row["choice"] for row in rows if row["event"] == "final"}
    models = "logit,gaze_logit,logit_looked_at"
    compared = cli("compare", "pilot", "--models", models, "--quick", "--json").json
    assert compared["group"]["given_looks"]["best"] == "gaze_logit"
    with pytest.raises(InputError, match="has no prediction"):
        predict(path)


@pytest.mark.parametrize("limit", [{"deadline": 4}, {}])
def test_the_algorithm_fits_its_own_agents_looks(study, tmp_path, limit):
    blocks = [{"kind": "menu", "decisions": 150, **limit}]
    logs = pilot(study(**TRACKED | {"blocks": blocks}, agent=DDM), tmp_path / "p", participants=2)
    models = "metropolis_gaze", "gaze_logit"
    found = compare(logs, models=models, quick=True, times=False, jobs=1).to_dict()
    for person in found["participants"]:
        own = person["given_looks"]["models"]["metropolis_gaze"]["parameters"]
        assert max(own["last_used"]["estimate"], own["look_back"]["estimate"]) < 0.25
    group = found["group"]
    assert "metropolis_gaze" in group["given_looks"]["tied"]
    assert group["given_looks"]["models"]["metropolis_gaze"]["fit_p"] > 0.05
    path = group["look_details"]["example"]
    held, looks = path["incumbent"], path["looks"]
    assert held[-1][looks[-1]] <= held[-2][looks[-1]] + 0.05  # the last look is not taken up
    assert held[1][looks[1]] > 0.05  # but earlier ones are


def test_power_ranks_given_looks(study):
    small = {"participants": 3, "studies": 2, "search_people": 3, "decisions": 40, "jobs": 1}
    found = power(study(**TRACKED), versus="gaze_logit", **small).to_dict()
    assert found["designs"][0]["against"]["gaze_logit"]["lead"] is not None
    assert {"by_share", "last_look"} <= found["rival_parameters"]["gaze_logit"].keys()
    with pytest.raises(InputError, match="name one kind"):
        power(study(**TRACKED), versus=["glam", "logit"], **small)
    with pytest.raises(InputError, match="it records none"):
        power(study(), versus="glam", **small)
