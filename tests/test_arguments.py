"""What a user may pass to the public functions, by habit or by mistake."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import metrochoice as mc
from metrochoice.analysis.reading.side_tables import side_source
from tests.helpers import FIXTURES

PAIRS = pd.DataFrame({"left": list("abca"), "right": list("bcac"), "choice": list("abaa")})
QUICK = {"resamples": 19, "jobs": 1}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("seed", -1), ("seed", None), ("seed", 1.5), ("resamples", 99.0), ("resamples", "99")),
        *(("simulate", -3), ("simulate", True), ("progress", False), ("max_failed_checks", -1)),
        *(("min_rt", "0.2"), ("min_rt", -0.2), ("min_rt", np.nan)),
    ],
)
def test_analyse_names_the_argument_at_fault(name, value):
    with pytest.raises(mc.InputError, match=re.escape(f"{name}: {value!r} cannot be used. Give")):
        mc.analyse(PAIRS, **QUICK | {name: value})


def test_numpys_numbers_count_as_pythons():
    given = {"seed": np.int64(3), "resamples": np.int32(19), "min_rt": np.float32(0.25)}
    plain = {name: value.item() for name, value in given.items()}
    assert mc.analyse(PAIRS, **given).to_dict() == mc.analyse(PAIRS, **plain).to_dict()


def test_a_tilde_is_the_home_folder_but_not_in_a_name(tmp_path, monkeypatch):
    home = shutil.copytree(FIXTURES / "format-3", tmp_path / "home")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    monkeypatch.chdir(tmp_path)
    PAIRS.to_csv(home / "pairs.csv", index=False)
    PAIRS.to_csv("~copy.csv", index=False)

    assert len(mc.read(["~/pairs.csv", "~copy.csv"]).trials) == 2 * len(PAIRS)
    assert mc.read("~/pairs.csv").sources == [str(home / "pairs.csv")]
    assert side_source("~/pairs.csv", "items") == home / "pairs.csv"
    assert mc.predict("~/study.yaml").write("~/out").parent == home / "out"
    assert not (tmp_path / "~").exists()


def test_a_path_of_the_wrong_kind_is_refused():
    with pytest.raises(mc.InputError, match="a path is needed, not dict"):
        mc.load_study({"stimuli": []})
