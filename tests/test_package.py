"""`import metrochoice as mc`."""

import ast
import subprocess
import sys
from importlib import import_module, metadata

import numpy as np
import pytest

import metrochoice as mc
from tests.helpers import MENU, PAIRS, ROOT, rows_of


def python(*arguments, folder=None):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_importing_loads_nothing_heavy_and_packages_are_attributes():
    code = """
import sys
import metrochoice as mc
print(mc.__version__, *dir(mc))
print(*sys.modules)
print(mc.model.Deadline(2), mc.analysis.__name__, mc.stimuli.__name__)
"""
    offered, loaded, reached = python("-c", code).splitlines()
    version, *names = offered.split()
    assert version == metadata.version("metrochoice")
    public = {name for name in names if not name.startswith("_")}
    packages = {"analysis", "cli", "config", "experiment", "model", "planning", "stimuli"}
    assert public == set(mc.__all__) - {"__version__"} | packages
    assert not {"psychopy", "numba", "numpy", "pandas", "matplotlib"} & set(loaded.split())
    assert reached == "Deadline(seconds=2) metrochoice.analysis metrochoice.stimuli"


def test_type_checkers_see_the_names_that_there_are():
    tree = ast.parse((ROOT / "api" / "__init__.py").read_text(encoding="utf-8"))
    declared = {
        alias.name: getattr(import_module(node.module), alias.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("metrochoice")
        for alias in node.names
    }
    assert declared == {name: getattr(mc, name) for name in dir(mc) if not name.startswith("_")}
    with pytest.raises(AttributeError, match="analyze_all"):
        _ = mc.analyze_all


@pytest.mark.parametrize("module", ["metrochoice", "metrochoice.cli"])
def test_the_package_runs_as_the_program(module):
    assert python("-m", module, "--version") == f"metrochoice {mc.__version__}\n"


def test_pilot_takes_a_study_or_its_path(study, tmp_path):
    forms = mc.load_study(study()), study(), str(tmp_path)
    (first,), (second,), (third,) = (
        mc.pilot(form, tmp_path / str(k), participants=np.int64(1)) for k, form in enumerate(forms)
    )
    assert rows_of(first) == rows_of(second) == rows_of(third) != []


@pytest.mark.parametrize(
    "wrong", [{"participants": 0}, {"participants": 2.5}, {"seed": -1}, {"study": {"blocks": []}}]
)
def test_pilot_names_a_wrong_argument(study, tmp_path, wrong):
    with pytest.raises(mc.InputError, match=f"^{next(iter(wrong))}: .* Give "):
        mc.pilot(**{"study": study(), "out": tmp_path / "pilot"} | wrong)
    assert not (tmp_path / "pilot").exists()


def test_a_study_prints_in_one_line(study):
    assert repr(mc.load_study(study())) == (
        "<Study 'study' | 3 alternatives: a, b, c | "
        "blocks: pairs (pairs), chain (chain), menu (menu) | ddm agent>"
    )
    many = repr(mc.load_study(study(stimuli=[f"x{k}" for k in range(30)], agent=None)))
    assert "x5 and 24 more" in many
    assert many.endswith("no agent>")


OWN_MODEL = """
import multiprocessing
import sys

import metrochoice as mc
import numpy as np

multiprocessing.set_start_method("spawn")
POWER = 1


class Mine(mc.model.ChoiceModel):
    name = "mine"

    def parameters(self, menus):
        return [mc.model.Parameter("beta", 1, 0.01, 20, "per_value")]

    def probability(self, menus, choices, given):
        weights = np.exp(given["beta"][:, None] * menus.values**POWER) * menus.shown
        return weights[np.arange(len(menus)), choices] / weights.sum(axis=1)


print("The script began.")
sessions = mc.pilot(sys.argv[1], "pilot", participants=2)
one, two = (
    mc.compare(sessions, models=[Mine(), "logit"], values="worth", folds=2, jobs=jobs).to_dict()
    for jobs in (1, 2)
)
assert one == two
small = {"participants": 2, "repeats": 1, "tests": "bias", "studies": 2}
assert repr(mc.power(sys.argv[1], **small, jobs=2)) == repr(mc.power(sys.argv[1], **small, jobs=1))
print(two["group"]["models"]["mine"]["held_out"] < 0)
"""


def test_workers_take_a_model_from_a_script_with_no_main_guard(study, tmp_path):
    stimuli = [{"id": name, "worth": k} for k, name in enumerate("abc")]
    path = study(stimuli=stimuli, blocks=[PAIRS, MENU | {"decisions": 30}])
    (tmp_path / "script.py").write_text(OWN_MODEL, encoding="utf-8")
    assert python("script.py", path, folder=tmp_path) == "The script began.\nTrue\n"
