"""The layout that docs/code.md describes."""

import ast
import re
import tomllib
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
FILES = [path for folder in SETUP["package-dir"].values() for path in (ROOT / folder).rglob("*.py")]
TREES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in FILES
}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("metrochoice."):
            source = tuple(node.module.split(".")[1:])
            for alias in node.names:
                options = [(*source, alias.name), (*source, alias.name, "__init__"), source]
                yield next((one for one in options if one in TREES), (*source, "__init__"))


def test_no_two_files_or_folders_import_each_other():
    needs = defaultdict(set)
    for module, tree in TREES.items():
        for other in set(imported(tree)) - {module}:
            depth = next(k for k, part in enumerate(module) if part != other[k]) + 1
            needs[module[:depth]].add(other[:depth])
    assert needs[("analysis",)] >= {("config",), ("model",)}
    TopologicalSorter(needs).prepare()  # raises an error that names the circle


def test_imports_run_downward():
    order = "model", "stimuli", "config", "experiment analysis", "planning", "cli", "api"
    level = {folder: k for k, folders in enumerate(order) for folder in folders.split()}
    for (folder, *_), tree in TREES.items():
        used = {other[0] for other in imported(tree)} - {folder}
        assert all(level[other] < level[folder] for other in used), (folder, used)


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for module, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append("/".join(module))
    assert homes["Study"] == ["config/study"]
    assert {name: where for name, where in homes.items() if len(where) > 1} == {}


def test_every_folder_of_the_source_is_installed():
    folders = {".".join(("metrochoice", *module[:-1])) for module in TREES if module[0] != "api"}
    assert folders <= set(SETUP["packages"])


def test_the_map_has_every_folder_and_names_only_files_that_exist():
    text = (ROOT / "docs" / "code.md").read_text(encoding="utf-8")
    starts = dict(re.findall(r"^\| `(\S+)/` \|.*\| `(\S+)` \|$", text, re.MULTILINE))
    assert set(starts) >= {"/".join(module[:-1]) for module in TREES}
    named = [*map("/".join, starts.items()), *re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", text)]
    assert [path for path in named if not (ROOT / path).exists()] == []
