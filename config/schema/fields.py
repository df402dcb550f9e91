"""Building blocks of the study schema."""

from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError

from metrochoice.config import limits
from metrochoice.config.errors import Place, StudyError, suggest
from metrochoice.config.files.tables import clean
from metrochoice.config.files.yaml_file import NULLS, Unset

Item = TypeVar("Item")


def as_list(given: Item | list[Item] | None) -> list[Item]:
    """Return the value of a key that takes one item, several or none."""
    return given if isinstance(given, list) else [] if given is None else [given]


def refuse(message: str, key: str = "") -> PydanticCustomError:
    """Return a validation error in our own words, about `key` of the section if one is given."""
    return PydanticCustomError("study", "{message}", {"key": key, "message": message})


def _name(text: str) -> str:
    name = clean(text)
    if not 0 < len(name) <= limits.ID_LENGTH or any(ord(char) < 32 for char in name):
        raise refuse(f"a name needs 1 to {limits.ID_LENGTH} characters, on one line.")
    return name


Name = Annotated[str, AfterValidator(_name)]
Probability = Annotated[float, Field(ge=0, le=1)]
Magnitude = Annotated[float, Field(ge=1e-6, le=1e6)]
Number = Annotated[float, Field(ge=-1e9, le=1e9)]
Seconds = Annotated[float, Field(ge=0.001, le=limits.SECONDS)]
Pause = Annotated[float, Field(ge=0, le=limits.SECONDS)]
Count = Annotated[int, Field(ge=1, le=limits.DECISIONS)]


class Section(BaseModel):
    """A part of a study file. A key that is empty or `null` takes its default.

    In quotes, those are text if the key holds words for the participant.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @classmethod
    def _holds_words(cls, key: str) -> bool:
        return key in ("instructions", "question")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key not in cls.model_fields:
                raise refuse(f"this key is not known. {suggest(key, cls.model_fields)}", key)
        return {
            key: value
            for key, value in data.items()
            if value not in NULLS
            or cls.model_fields[key].is_required()
            or (cls._holds_words(key) and not isinstance(value, Unset))
        }


_WRONG_FORM = {
    "dict_type": "write `key: value` pairs here",
    "model_type": "write `key: value` pairs here",
    "model_attributes_type": "write `key: value` pairs here",
    "list_type": "write a list here, such as [a, b]",
    "tuple_type": "write a list here, such as [a, b]",
    "string_type": "write plain text here, in quotes if it holds a colon or brackets",
    "float_type": "write a number here",
    "int_type": "write a whole number here",
}


def _locate(data: Any, trail: Place) -> Place:
    """Pydantic's trail holds the names of union members too; keep what is in the file."""
    place: list[str | int] = []
    for part in trail:
        in_list = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data and part not in _tags(data)):
            place.append(part)
            data = data[part]
    return tuple(place)


def _tags(section: dict[str, Any]) -> tuple[Any, ...]:
    return section.get("kind"), section.get("model")


def first_fault(error: ValidationError, data: Any) -> StudyError:
    """Return the most telling of pydantic's errors, in a user's words."""
    faults = []
    for fault in error.errors():
        kind, context, given = fault["type"], fault.get("ctx", {}), fault["input"]
        place = _locate(data, (*fault["loc"], context.get("key", "")))
        if kind == "study":
            message = context["message"]
        elif kind == "missing":
            message = f"the key '{fault['loc'][-1]}' is missing. Add it."
        elif kind.startswith("union_tag"):
            key = context["discriminator"].strip("'")
            allowed = _KINDS if key == "kind" else _MODELS
            tag = context.get("tag")
            fault_is = f"'{tag}' is not a known {key}" if tag else f"the key '{key}' is missing"
            message = f"{fault_is}. {suggest(tag or '', allowed)}"
        elif kind in _WRONG_FORM:
            message = f"{_WRONG_FORM[kind]}."
        else:
            should = fault["msg"].split(", unable")[0].replace(" after validation", "")
            message = f"{should[0].lower()}{should[1:]}".replace("input should", "this should")
            message += f", not '{given}'." if isinstance(given, str) else "."
            if kind == "float_parsing":
                message += " Write digits alone, with a decimal point."
        vague = kind in _WRONG_FORM or (kind == "literal_error" and not isinstance(given, str))
        faults.append((place, vague, message))
    section = faults[0][0][:1]
    ours = [fault for fault in faults if fault[0][:1] == section]
    place, _, message = min(ours, key=lambda fault: (-len(fault[0]), fault[1]))
    return StudyError(place, message)


_KINDS = ("pairs", "chain", "menu", "rating", "form", "quiz")
_MODELS = ("ddm", "ou", "kernel", "luce", "empirical")
