"""The public interface as lines of text.

`python -m tests.interface FILE` records what a release adds to the records in that file's folder.
"""

import contextlib
import csv
import dataclasses
import importlib
import inspect
import json
import sys
import tempfile
import typing
from enum import EnumType
from pathlib import Path

import typer.main
from typer.testing import CliRunner

from metrochoice.cli.main import app

PACKAGES = ("", "model", "stimuli", "config", "experiment", "analysis", "planning", "cli")
ITEMS = {"x1", "x2", "x3"}
STUDY = """
stimuli: [{id: x1, worth: 0}, {id: x2, worth: 0.5}, {id: x3, worth: 1}]
truth: worth
blocks:
  - {name: practice, kind: pairs, repeats: 1, practice: true}
  - {name: pairs, kind: pairs, repeats: 12, checks: 1}
  - {name: timed, kind: chain, decisions: 12, stop: {deadline: 3}}
  - {name: counted, kind: chain, decisions: 12, stop: {poisson: 2}}
  - {name: menu, kind: menu, decisions: 12, deadline: 3}
agent: {model: ddm, values: worth, non_decision: 0.2, vary: {values: 0.2}}
"""
RUNS = (
    "predict study.yaml --within 0.01 --curve 2",
    "predict study.yaml --simulate 100",
    "analyse pilot --fit ddm --resamples 19 --jobs 1 --out analyse",
    "power study.yaml --participants 2 --repeats 4 --studies 2 --resamples 19 --jobs 1",
    "compare pilot --models metropolis,logit --values worth --population logit --folds 2 --jobs 1"
    " --out compare",
    "power study.yaml --versus logit --defaults none --search-people 3 --participants 2"
    " --studies 2 --repeats 1 --jobs 1",
)
FOLDERS = ("analyse", "compare", "power")


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        hints = typing.get_type_hints(inspect.unwrap(command.callback))
        for place, option in enumerate(command.params):
            kinds = typing.get_args(hints[option.name]) or [hints[option.name]]
            choices = [choice for kind in kinds if isinstance(kind, EnumType) for choice in kind]
            spellings = option.opts if option.opts[0].startswith("-") else [f"argument {place}"]
            for spelling in spellings:
                yield f"{name} {spelling}: {'required' if option.required else option.default}"
                yield from (f"{name} {spelling} {choice}" for choice in choices)


def _signature(name, function):
    """The required parameters share a line, so that only optional ones can be added."""
    parameters = inspect.signature(function).parameters.values()
    yield f"{name} requires {[p.name for p in parameters if p.default is p.empty]}"
    for place, p in enumerate(parameters):
        where = "by name" if p.kind is p.KEYWORD_ONLY else place
        unstated = callable(p.default) or p.name == "progress"  # it changes no result
        yield f"{name}({where}: {p.name}{'' if unstated else f' = {p.default!r}'})"


def public_items():
    """Yield each name in a package's `__all__`, with what it stands for."""
    for package in PACKAGES:
        module = importlib.import_module(f"metrochoice.{package}".rstrip("."))
        for name in getattr(module, "__all__", ()):
            yield f"{package}.{name}".lstrip("."), getattr(module, name)


def python_names():
    for name, item in public_items():
        yield name
        if inspect.isfunction(item) or dataclasses.is_dataclass(item):
            yield from _signature(name, item)
        if inspect.isclass(item) and not issubclass(item, Exception):
            for member, value in inspect.getmembers(item):
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isfunction(value):
                        yield from _signature(f"{name}.{member}", value)


def _keys(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _keys(f"{path}.{'*' if key in ITEMS else key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from _keys(f"{path}[]", item)
    yield path


def outputs(folder):
    """Yield the JSON keys, files and table columns that the commands give in `folder`."""

    def run(line):
        with contextlib.chdir(folder):
            result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    (folder / "study.yaml").write_text(STUDY, encoding="utf-8")
    run("pilot study.yaml --participants 5")
    for line in RUNS:
        name, options = line.split(" ", 1)
        yield from _keys(f"{name} --json ", json.loads(run(f"{name} --json {options}")))
    session = folder / "pilot" / "sim-0-001"
    written = (path for name in FOLDERS for path in (folder / name).rglob("*.*"))
    for path in (*session.iterdir(), *written):
        name = path.relative_to(folder).as_posix()
        if not path.name.startswith("."):
            yield name
        if path.suffix == ".csv":
            with path.open(encoding="utf-8-sig", newline="") as file:
                yield from (f"{name}: {column}" for column in next(csv.reader(file)))
        elif path.name in ("session.json", "agents.json"):
            yield from _keys(f"{name} ", json.loads(path.read_text(encoding="utf-8")))


def present(scratch):
    return {*commands(), *python_names(), *outputs(scratch)}


def released(folder):
    texts = (file.read_text(encoding="utf-8") for file in folder.glob("interface-*.txt"))
    return set("".join(texts).splitlines())


if __name__ == "__main__":
    record = Path(sys.argv[1])
    record.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        lines = sorted(present(Path(scratch)) - released(record.parent))
    record.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
