"""The docs' examples run, and their references are complete."""

import re
import shlex

import pytest

from metrochoice import model
from metrochoice.config import load_study
from metrochoice.config.log_columns import COLUMNS
from metrochoice.config.schema import agent, blocks, devices, forms, study_file
from metrochoice.config.schema.fields import Section
from metrochoice.config.schema.online import Online, OnlineText
from metrochoice.config.schema.page_texts import PageText
from metrochoice.config.schema.question_texts import QuestionText
from tests.experiment.test_sessions import sit
from tests.experiment.web.local import Local
from tests.helpers import ROOT

PAGES = {path.name: path for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def examples(language, pages=PAGES):
    return [
        code
        for page in sorted(pages)
        for code in re.findall(rf"```{language}\n(.*?)```", text_of(page), re.S)
    ]


def tutorial_commands():
    return [
        shlex.split(line)[1:]
        for code in examples("sh", ["tutorial.md"])
        for line in code.splitlines()
    ]


def test_tutorial(cli, tmp_path):
    for command in tutorial_commands():
        if command[0] == "run":  # the window has tests of its own
            sit(tmp_path / command[1] / "study.yaml", command[3])
        elif command[0] == "serve":  # and so has the browser
            out = tmp_path / command[command.index("--out") + 1]
            Local(tmp_path / command[1] / "study.yaml", out).visitor("test").send()
        else:
            result = cli(*command)
            assert result.code == 0, result.err
    assert [path.name for path in (tmp_path / "gambles" / "data").glob("[!.]*")] == ["001"]
    assert (tmp_path / "gambles" / "results" / "figures" / "ddm.svg").exists()
    assert (tmp_path / "gambles-shared" / "dataset_description.json").exists()


@pytest.mark.parametrize("code", examples("python"), ids=lambda code: code[:20])
def test_python_examples(code, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "code", examples("yaml", set(PAGES) - {"cookbook.md"}), ids=lambda code: code[:20]
)
def test_study_examples(code, tmp_path):
    (tmp_path / "study.yaml").write_text(code, encoding="utf-8")
    assert load_study(tmp_path).blocks


def test_references_name_every_key_column_and_function():
    sections = [
        item
        for module in (study_file, agent, blocks, forms)
        for item in vars(module).values()
        if isinstance(item, type) and issubclass(item, Section) and item is not Online
    ]
    of_forms = {
        f"`{key}`" for key in (*forms.FormQuestion.model_fields, *QuestionText.model_fields)
    }
    expected = {
        "study-file.md": {f"`{key}`" for one in sections for key in one.model_fields} - of_forms,
        "forms.md": of_forms,
        "online.md": {f"`{key}`" for key in (*Online.model_fields, *OnlineText.model_fields)},
        "devices.md": {
            f"`{key}`"
            for name in ("Codes", "Markers", "Photodiode", "Buttons")
            for key in getattr(devices, name).model_fields
        },
        "eye-tracking.md": {f"`{key}`" for key in devices.EyeTrackerSection.model_fields},
        "log.md": {f"`{column.name}` | {column.type} | {column.description}" for column in COLUMNS},
        "predictions.md": {f"`{name}`" for name in model.__all__},
    }
    expected["pages.md"] = {f"`{key}`" for key in PageText.model_fields}
    expected["study-file.md"] -= expected["pages.md"]
    for page, names in expected.items():
        assert [name for name in names if name not in text_of(page)] == []


def test_links_lead_somewhere():
    for page, path in PAGES.items():
        for target in re.findall(r"\]\(([^)#]+)", text_of(page)):
            assert (path.parent / target).exists(), f"{page}: {target}"
