"""What in a study cannot run in a browser, or runs differently there.

A key that only the window can honour is one entry in `LAB_ONLY`.
"""

from collections.abc import Callable
from dataclasses import dataclass

from metrochoice.config import limits
from metrochoice.config.errors import error_in
from metrochoice.config.study import Study
from metrochoice.experiment.web.assets import own_font


@dataclass(frozen=True)
class Incompatibility:
    """`key` is the place in the study file. If it is `fatal`, the study is not served."""

    key: str
    applies: Callable[[Study], object]
    consequence: str
    fatal: bool = False


def _largest_menu(study: Study, *, keyed: bool) -> int:
    menus = (block for block in study.blocks if block.spec.kind == "menu")
    return max((max(one.sizes) for one in menus if study.keyed(one) or not keyed), default=0)


LAB_ONLY = (
    Incompatibility(
        "blocks",
        lambda study: _largest_menu(study, keyed=False) > limits.MENU_ON_SCREEN,
        f"a menu of over {limits.MENU_ON_SCREEN} cannot be shown. Use a subset, or a draw.",
        fatal=True,
    ),
    Incompatibility(
        "keys > menu",
        lambda study: _largest_menu(study, keyed=True) > len(study.spec.keys.for_menus),
        "a menu has more places than keys. List more keys, or write mouse_only: true.",
        fatal=True,
    ),
    Incompatibility(
        "display > drawing",
        lambda study: study.spec.display.drawing,
        "a browser cannot run PsychoPy code. Use pictures, or run this study in the lab.",
        fatal=True,
    ),
    Incompatibility(
        "display > image_degrees",
        lambda study: study.spec.display.image_degrees is not None,
        "a browser knows neither the screen's size nor the viewing distance. Remove this; "
        "image_scale: relative keeps the images' proportions.",
        fatal=True,
    ),
    Incompatibility(
        "devices > markers",
        lambda study: study.spec.devices.markers,
        "no markers are sent.",
    ),
    Incompatibility(
        "devices > photodiode",
        lambda study: study.spec.devices.photodiode,
        "no patch is shown.",
    ),
    Incompatibility(
        "devices > buttons",
        lambda study: study.spec.devices.buttons,
        "the button box is not read, so people answer with the keys.",
    ),
    Incompatibility(
        "devices > eye_tracker",
        lambda study: study.spec.devices.eye_tracker,
        "no gaze is recorded. A menu with reveal: true records looks by the mouse.",
    ),
    Incompatibility(
        "display > font",
        lambda study: study.spec.display.font and not own_font(study),
        "a browser cannot use a font installed here, and shows DejaVu Sans. Name a .ttf or .otf "
        "file beside the study, if its licence allows that.",
    ),
    Incompatibility(
        "display > screen",
        lambda study: study.spec.display.screen,
        "this is ignored, as the page fills the participant's own browser window.",
    ),
    Incompatibility(
        "display > keyboard",
        lambda study: study.spec.display.keyboard != "ptb",
        "this is ignored, as keys are timed by the browser.",
    ),
    Incompatibility(
        "keys > by",
        lambda study: study.spec.keys.by == "place",
        "this is ignored. In a browser, a key goes by the character that it types.",
    ),
    Incompatibility(
        "payment",
        lambda study: study.spec.payment,
        "`serve` shows the decision drawn at the end. In JATOS it is drawn later, by `collect`.",
    ),
)


def incompatibilities(study: Study) -> list[Incompatibility]:
    """Return those that a study meets."""
    return [one for one in LAB_ONLY if one.applies(study)]


def require_online(study: Study) -> None:
    """Refuse a study that cannot run in a browser."""
    for one in incompatibilities(study):
        if one.fatal:
            line = study.document.line_of(tuple(one.key.split(" > ")))
            message = f"it cannot run online. {one.key}: {one.consequence}"
            raise error_in(study.path, message, line)
