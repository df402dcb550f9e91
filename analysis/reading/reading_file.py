"""The options for reading, kept in a YAML file so that they are typed and checked once."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import yaml

from metrochoice.analysis.reading.cell_values import yes_or_no
from metrochoice.analysis.reading.options import ReadOptions
from metrochoice.config.errors import InputError, error_in, suggest
from metrochoice.config.files.yaml_file import Unset, read_yaml

_HEADING = "# How Metrochoice reads these tables. Give this file to --reading.\n"
_NAMES = tuple(field.name for field in fields(ReadOptions))
_SWITCHES = ("pool", "keep_restarted")


def _is_text(value: object) -> bool:
    parts = value if isinstance(value, list) else [value]
    return all(isinstance(part, str) for part in parts)


def _option(name: str, value: Any) -> ReadOptions:
    if name not in _NAMES:
        raise InputError(f"'{name}' is not an option for reading. {suggest(name, _NAMES)}")
    if isinstance(value, Unset):
        return ReadOptions()
    if name in _SWITCHES:
        if not isinstance(value, str) or (value := yes_or_no(value)) is None:
            raise InputError(f"'{name}' is neither yes nor no. Write true or false.")
    elif name in ("encoding", "split") and not isinstance(value, str):
        raise InputError(f"'{name}' takes one piece of text. Put it in quotes.")
    elif isinstance(value, dict) and name in ("columns", "keys", "where"):
        if not all(map(_is_text, value.values())):
            raise InputError(
                f"'{name}' is nested too deeply. Write one 'name: value' on each line."
            )
    elif not _is_text(value):
        raise InputError(f"'{name}' is not understood. Write text, or a list such as [a, b].")
    given: dict[str, Any] = dict.fromkeys(_NAMES) | dict.fromkeys(_SWITCHES, False) | {name: value}
    return ReadOptions.parse(**given)


def _merged(saved: ReadOptions, given: ReadOptions) -> ReadOptions:
    changes: dict[str, Any] = {}
    for name in _NAMES:
        old, new = getattr(saved, name), getattr(given, name)
        if isinstance(old, Mapping):
            changes[name] = {**old, **new}
        else:
            changes[name] = (
                tuple(dict.fromkeys(old + new)) if isinstance(old, tuple) else new or old
            )
    return replace(saved, **changes)


def with_saved(given: ReadOptions, path: Path) -> ReadOptions:
    """Return a file's options, with those `given` added to them or put in their place."""
    document, saved = read_yaml(path), ReadOptions()
    if not isinstance(document.data or {}, dict):
        cure = "Write lines such as 'pool: true', or save one with --dry-run --save-reading FILE."
        raise error_in(path, f"it does not hold options for reading. {cure}")
    for name, value in (document.data or {}).items():
        try:
            saved = _merged(saved, _option(name, value))
        except InputError as error:
            raise error_in(path, str(error), document.line_of((name,))) from None
    return _merged(saved, given)


def save_reading(options: ReadOptions, path: Path) -> None:
    """Write the options that are set. Only an earlier file of this kind is replaced."""
    if path.exists() and _HEADING.strip().encode() not in path.read_bytes()[:200]:
        raise error_in(path, "--save-reading did not write it. Use another name.")
    content = {
        name: list(map(str, value)) if isinstance(value, tuple) else value
        for name, value in vars(options).items()
        if value
    }
    text = yaml.safe_dump(content, allow_unicode=True, sort_keys=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(_HEADING + text, encoding="utf-8")
