"""Starting Qt, which opens no window here, and finding a study's font."""

import locale
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from metrochoice.config.errors import InputError, error_in, listed
from metrochoice.config.study import Study
from metrochoice.experiment.window.text_direction import Direction

if TYPE_CHECKING:
    from metrochoice.experiment.window.typesetting import Typesetter


@contextmanager
def _own_locale() -> Iterator[None]:
    """Undo Qt's change of locale. It makes none on Windows, where names such as Türkiye fail."""
    before = None
    with suppress(locale.Error, UnicodeError):
        before = locale.setlocale(locale.LC_ALL)
    yield
    with suppress(locale.Error, UnicodeError):
        locale.setlocale(locale.LC_ALL, before)


@cache
def start_qt() -> object:
    """Return Qt's application object, which must exist for as long as text is set."""
    try:
        from PyQt6.QtCore import QLoggingCategory
        from PyQt6.QtGui import QGuiApplication
    except ImportError as error:
        cure = "On Debian or Ubuntu, install libegl1 libgl1 libglib2.0-0 libdbus-1-3 libxkbcommon0."
        raise InputError(f"Qt, which sets the text, did not load ({error}). {cure}") from None
    # Off screen, Qt finds no installed fonts on Windows. Elsewhere it then needs no display.
    platform = "windows" if sys.platform == "win32" else "offscreen"
    # A desktop's theme, such as GTK's, would end the process where there is no display.
    arguments = ["", "-platform", platform, "-platformtheme", platform]
    QLoggingCategory.setFilterRules("qt.text.font.*=false\nqt.qpa.fonts=false")  # each font tried
    with _own_locale():
        application: object = QGuiApplication.instance() or QGuiApplication(arguments)
    return application


def _family_in(file: Path) -> str | None:
    from PyQt6.QtGui import QFontDatabase

    number = QFontDatabase.addApplicationFont(str(file.resolve()))
    return next(iter(QFontDatabase.applicationFontFamilies(number)), None)


def default_font() -> Path:
    """Return DejaVu Sans, which comes with Matplotlib: found without the cost of importing that."""
    spec = find_spec("matplotlib")
    assert spec is not None
    assert spec.origin is not None
    return Path(spec.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"


@cache
def _default_family() -> str:
    return _family_in(default_font()) or ""


def _family(study: Study) -> str:
    from PyQt6.QtGui import QFontDatabase

    default, name = _default_family(), study.spec.display.font
    if name is None:
        return default
    file = study.path.parent / name.replace("\\", "/")
    # Qt adds the maker's name, in brackets, to a family that it has from two sources.
    installed = (one.partition(" [")[0] for one in QFontDatabase.families())
    named = (one for one in installed if one.casefold() == name.casefold())
    if not (family := _family_in(file) if file.is_file() else next(named, None)):
        fault = f"the font '{name}' {'cannot be read' if file.is_file() else 'was not found'}"
        cure = "Name an installed family, or a .ttf or .otf file beside the study."
        raise error_in(study.path, f"{fault}. {cure}", study.document.line_of(("display", "font")))
    return family


def typesetter_for(study: Study, texts: Iterable[str], beat: Callable[[], None]) -> "Typesetter":
    """Return a setter in the study's font, or refuse if no font has a character of `texts`."""
    start_qt()
    from metrochoice.experiment.window.typesetting import Typesetter

    setter = Typesetter(_family(study), Direction(study), beat)
    if missing := setter.missing(texts):
        named = listed(f"{char} (U+{ord(char):04X})" for char in missing)
        cure = (
            "Install a font that has them, such as a Noto font, or name one under display > font."
        )
        raise error_in(study.path, f"no font on this computer has {named}. {cure}")
    return setter
