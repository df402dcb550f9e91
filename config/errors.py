"""Errors that a user can mend."""

import difflib
from collections.abc import Iterable
from pathlib import Path

Place = tuple[str | int, ...]


class InputError(Exception):
    """Bad input. The message names the file or argument, the place in it, and the cure."""


def error_in(path: Path | str, message: str, line: int | None = None) -> InputError:
    """Return an error about a file, and a line of it if one is known."""
    return InputError(f"{path}{f', line {line}' if line else ''}: {message}")


class NoDataError(InputError):
    """A file that is empty, cut short or of another kind. Among others, it can be passed over."""


class StudyError(Exception):
    """A fault at a key of a study, before the file and the line are known."""

    def __init__(self, place: Place, message: str) -> None:
        super().__init__(place, message)
        self.place, self.message = place, message


def listed(names: Iterable[object], most: int = 12) -> str:
    """Return names joined by commas, cut short if there are many."""
    words = [str(name) for name in names]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def plural(noun: str, count: int) -> str:
    """Return a noun in the form that a count needs."""
    return noun if count == 1 else f"{noun}s"


def suggest(word: str, allowed: Iterable[str], most: int = 30) -> str:
    """Return a cure for a name that is not among those allowed."""
    names = list(allowed)
    close = difflib.get_close_matches(word.casefold(), names, n=1)
    guess = f"Did you mean '{close[0]}'? " if close else ""
    return (
        f"{guess}Use one of: {listed(names, most)}." if names else "There are none to choose from."
    )
