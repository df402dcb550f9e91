"""The files that a browser may fetch. They are held in memory, so no request names a path."""

import hashlib
import io
from dataclasses import dataclass
from importlib import resources
from pathlib import Path, PurePosixPath

from PIL import Image

from metrochoice.config import limits
from metrochoice.config.files.images import read_image
from metrochoice.config.study import Study
from metrochoice.experiment.window.cards import PAPER, lay_on
from metrochoice.experiment.window.fonts import default_font

_PAGE_SIDE, _CARD_SIDE, _POOL_SIDE = 1800, 1000, 600
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".json": "application/json",
    ".ttf": "font/ttf",
    ".png": "image/png",
    ".jpg": "image/jpeg",
}


@dataclass(frozen=True)
class _Picture:
    source: Path
    longest_side: int
    address: str


def media_type(address: str) -> str:
    """Return an asset's type. Windows' own list of types is often wrong about scripts."""
    return _TYPES[PurePosixPath(address).suffix]


def _pictures(study: Study) -> dict[str, _Picture]:
    """A file's name can give the answer away, so a picture goes by a hash of its content."""
    found, card = {}, _CARD_SIDE if len(study.ids) <= limits.ALTERNATIVES else _POOL_SIDE
    for name, content in study.image_hashes.items():
        own = study.alternatives[study.numbers[name]].image if name in study.numbers else None
        source = own or study.path.parent / name.removeprefix("picture|")
        side, photo = card if own else _PAGE_SIDE, source.suffix.lower() in (".jpg", ".jpeg")
        stem = hashlib.sha256(f"{content} {side}".encode()).hexdigest()[:24]
        found[name] = _Picture(source, side, f"pictures/{stem}.{'jpg' if photo else 'png'}")
    return found


def picture_addresses(study: Study) -> dict[str, str]:
    """Return each picture's address, under its name in `Study.image_hashes`."""
    return {name: picture.address for name, picture in _pictures(study).items()}


def _prepared(picture: _Picture) -> bytes:
    """Return a picture as the window would load it: upright, in sRGB, and with no tags."""
    image, encoded = read_image(picture.source, (picture.longest_side,) * 2), io.BytesIO()
    backed = Image.new("RGB", image.size, PAPER)
    lay_on(backed, image)
    if picture.address.endswith(".jpg"):
        backed.save(encoded, "JPEG", quality=92, subsampling=0)
    else:
        backed.save(encoded, "PNG")
    return encoded.getvalue()


def own_font(study: Study) -> Path | None:
    """Return the font file that a study names, if it names a file."""
    file = study.path.parent / (study.spec.display.font or "").replace("\\", "/")
    return file if file.is_file() and file.suffix.lower() in (".ttf", ".otf") else None


def assets(study: Study) -> dict[str, bytes]:
    """Return the page, its scripts, its font and the study's pictures, by address."""
    client = resources.files(__package__) / "client"
    files = {
        f"client/{file.name}": file.read_bytes()
        for file in client.iterdir()
        if file.name.endswith((".js", ".css"))
    }
    files["index.html"] = (client / "index.html").read_bytes()
    files["client/font.ttf"] = (own_font(study) or default_font()).read_bytes()
    return files | {picture.address: _prepared(picture) for picture in _pictures(study).values()}
