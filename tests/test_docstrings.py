"""Every public name explains itself and each of its arguments, in Google's style."""

import dataclasses
import inspect
import re
from functools import cached_property

import pytest

from metrochoice import Data
from metrochoice.analysis.report.base import Report
from tests.interface import public_items

SECTION = re.compile(r"^(?:Args|Attributes):\n((?:    .*\n?)+)", re.M)
ENTRY = re.compile(r"^    \**(\w+): \S", re.M)


def arguments(function):
    return set(inspect.signature(function).parameters) - {"self", "cls"}


def constructor_arguments(kind):
    """A result is made by its function, and never by a user."""
    if issubclass(kind, Report | Data) or not inspect.isfunction(kind.__init__):
        return set()
    return arguments(kind.__init__)


def documented():
    """Yield each public name, its docstring, what that must explain, and what else it may."""
    for name, item in {item: (name, item) for name, item in public_items()}.values():
        if inspect.isfunction(item):
            yield name, inspect.getdoc(item), arguments(item), set()
        elif inspect.isclass(item):
            invented = dataclasses.is_dataclass(item) and item.__doc__.startswith(
                f"{item.__name__}("
            )
            fields = {one for one in inspect.get_annotations(item) if not one.startswith("_")}
            text = "" if invented else inspect.cleandoc(item.__doc__ or "")
            yield name, text, constructor_arguments(item) | fields, set(dir(item))
            for member, value in inspect.getmembers(item):
                if member.startswith("_"):
                    continue
                if inspect.isfunction(value) or inspect.ismethod(value):
                    yield f"{name}.{member}", inspect.getdoc(value), arguments(value), set()
                elif isinstance(value, property | cached_property):
                    yield f"{name}.{member}", inspect.getdoc(value), set(), set()


@pytest.mark.parametrize(
    ("text", "needed", "allowed"), [pytest.param(*rest, id=name) for name, *rest in documented()]
)
def test_each_argument_is_explained_and_no_other(text, needed, allowed):
    assert text
    explained = set(ENTRY.findall("".join(SECTION.findall(text))))
    assert needed - explained == set()
    assert explained - needed - allowed == set()
