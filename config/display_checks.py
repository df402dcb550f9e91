"""Checks of the `display` section against the stimuli and the study's folder."""

from collections.abc import Sequence
from pathlib import Path

from metrochoice.config.errors import StudyError, listed
from metrochoice.config.schema.study_file import StudySpec
from metrochoice.config.stimulus_files import numeric_attribute
from metrochoice.stimuli.alternative import Alternative


def image_degrees(spec: StudySpec, alternatives: Sequence[Alternative]) -> dict[str, float]:
    """Return, by id, the angle that each image's longer side is to span, if the study sets it."""
    given, place = spec.display.image_degrees, ("display", "image_degrees")
    pictured = [item for item in alternatives if item.image]
    if given is None:
        return {}
    if not pictured:
        raise StudyError(place, "no alternative has an image. Remove this.")
    if not isinstance(given, str):
        return {item.id: given for item in pictured}
    numbers = numeric_attribute(pictured, given, place)
    degrees = {item.id: number for item, number in zip(pictured, numbers, strict=True)}
    if bad := [name for name, angle in degrees.items() if not 0 < angle < 180]:
        raise StudyError(place, f"'{given}' should be above 0 and below 180 for {listed(bad)}.")
    return degrees


def drawing_source(spec: StudySpec, folder: Path) -> tuple[Path, str] | None:
    """Return the file and the name of the function that draws the alternatives, if one does."""
    if spec.display.drawing is None:
        return None
    file, _, name = spec.display.drawing.rpartition(":")
    return folder / file.replace("\\", "/"), name


def check_drawing(spec: StudySpec, folder: Path) -> None:
    """Refuse a file of code that is not there. It is not opened."""
    if (source := drawing_source(spec, folder)) and not source[0].is_file():
        cure = "Put it beside the study file."
        raise StudyError(("display", "drawing"), f"'{source[0]}' does not exist. {cure}")
