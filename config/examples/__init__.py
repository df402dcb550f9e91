"""The example studies that `metrochoice init` writes."""

import tempfile
from importlib import resources
from pathlib import Path

from metrochoice.config.errors import InputError, error_in, suggest
from metrochoice.config.study import Study, load_study
from metrochoice.stimuli.bundled import SETS

STUDY_FILE = "study.yaml"
_CODE = {"motion": ("moving_dots.py",)}


def write_example(folder: Path, name: str = "gambles") -> Path:
    """Write a commented study and its stimuli into `folder`, and return the study file."""
    if name not in SETS:
        raise InputError(f"There is no example '{name}'. {suggest(name, SETS)}")
    copies = {STUDY_FILE: f"{name}.yaml"} | {file: file for file in _CODE.get(name, ())}
    for taken in (*copies, "stimuli.csv", "images"):
        if (folder / taken).exists():
            raise error_in(folder / taken, "it exists, and is left alone. Name a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    SETS[name](folder)
    for target, source in copies.items():
        (folder / target).write_bytes((resources.files(__name__) / source).read_bytes())
    return folder / STUDY_FILE


def bundled_study() -> Study:
    """Return the first example. It has no images, so it needs no folder once it is read."""
    with tempfile.TemporaryDirectory() as folder:
        return load_study(write_example(Path(folder)))
