"""Image files, decoded upright and in sRGB."""

import hashlib
import io
import os
import warnings
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageCms, ImageOps

from metrochoice.config import limits
from metrochoice.config.errors import error_in, listed
from metrochoice.config.files.text import read_bytes

Size = tuple[int, int]

THREADS = min(os.cpu_count() or 1, 4)
"""How many images to decode at once."""

_QUARTER_TURNS = (5, 6, 7, 8)
_OVERSAMPLING = 1.5  # a quick reduction stops this far above the size wanted, and Lanczos finishes
_NO_OVERSHOOT = 16  # floating-point greys that reach this were not meant to end at 1
_EXPORT = "Save it as an 8-bit sRGB PNG or JPEG."


def _upright_size(image: Image.Image) -> Size:
    turned = image.getexif().get(ExifTags.Base.Orientation) in _QUARTER_TURNS
    return (image.height, image.width) if turned and image.format != "TIFF" else image.size


def image_size(path: Path) -> Size:
    """Return an image's width and height as it is shown."""
    with Image.open(path) as image:
        return _upright_size(image)


def fitted(size: Size, room: tuple[float, float]) -> Size:
    """Return the largest size of the same shape that `room` holds."""
    scale = min(room[0] / size[0], room[1] / size[1])
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


def _eight_bit(image: Image.Image, path: Path) -> Image.Image:
    """Scale deep greys, which a plain conversion would clip. Their white must be beyond doubt."""
    values = np.asarray(image)
    low, high = values.min(), values.max()
    white = 65535 if image.mode != "F" else 255 if high >= _NO_OVERSHOOT else 1
    if not (low >= 0 and high <= white) or (white > 255 and 0 < high <= 255):
        fault = f"its values run from {low:g} to {high:g}, so it is not clear which is white"
        raise error_in(path, f"{fault}. {_EXPORT}")
    return Image.fromarray(np.rint(values * np.float32(255 / white)).astype(np.uint8))


@lru_cache(maxsize=8)
def _to_srgb(profile: bytes) -> ImageCms.ImageCmsTransform | None:
    """Return a profile's conversion, or None if it is damaged. Threads may share it."""
    try:
        source = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        space = {"GRAY": "L", "CMYK": "CMYK"}.get(source.profile.xcolor_space.strip(), "RGB")
        target = ImageCms.createProfile("sRGB")
        return ImageCms.buildTransform(source, target, space, "RGB", flags=ImageCms.Flags.NOCACHE)
    except (OSError, ImageCms.PyCMSError):
        return None


def damaged_profiles(paths: Iterable[Path]) -> list[str]:
    """Return a warning that names the images whose colour profiles cannot be used."""
    names = []
    for path in dict.fromkeys(paths):
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            if (profile := image.info.get("icc_profile")) and not _to_srgb(profile):
                names += [path.name] * (image.mode != "LAB")
    fault = f"The colour profile is damaged, so the colours are taken as sRGB, in: {listed(names)}"
    return [f"{fault}. {_EXPORT}"] * bool(names)


def _in_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    alpha = image.getchannel("A") if image.mode in ("LA", "RGBA") else None
    conversion = _to_srgb(profile) if profile else None
    # A profile of another colour space is left over from editing, and describes nothing.
    if conversion and conversion.input_mode == image.mode.removesuffix("A"):
        image = conversion.apply(image.convert(conversion.input_mode))
    image = image.convert("RGB")
    if alpha:
        image.putalpha(alpha)
    image.info.clear()
    return image


def _decode(stored: Image.Image, room: Size, path: Path) -> Image.Image:
    profile, upright = stored.info.get("icc_profile"), _upright_size(stored)
    size = min(upright, fitted(upright, room))
    enough = _OVERSAMPLING * size[0] / upright[0]
    stored.draft(None, (round(enough * stored.width) or 1, round(enough * stored.height) or 1))
    ImageOps.exif_transpose(stored, in_place=True)
    image = _eight_bit(stored, path) if stored.mode[0] in "IF" else stored
    if image.mode not in ("L", "RGB", "CMYK", "LAB") or image.has_transparency_data:
        plain = "L" if image.mode in ("1", "L", "LA") else "RGB"
        image = image.convert(plain + "A" * image.has_transparency_data)
    image = image.resize(size, Image.Resampling.LANCZOS, reducing_gap=_OVERSAMPLING)
    return _in_srgb(image, profile)


def read_image(path: Path, room: Size) -> Image.Image:
    """Return an image as RGB or RGBA, reduced if it is larger than `room`."""
    with Image.open(path) as stored:
        return _decode(stored, room, path)


def _check(path: Path) -> str:
    data = read_bytes(path, limits.IMAGE_BYTES)
    too_large = f"it has over {limits.IMAGE_PIXELS // 10**6} million pixels. Make it smaller."
    try:
        with Image.open(io.BytesIO(data)) as image:
            if image.width * image.height > limits.IMAGE_PIXELS:
                raise error_in(path, too_large)
            _decode(image, (64, 64), path)
    except Image.DecompressionBombError:
        raise error_in(path, too_large) from None
    except (OSError, ValueError, SyntaxError):
        raise error_in(path, "this is not a readable image. Save it as PNG or JPEG.") from None
    return hashlib.sha256(data).hexdigest()


def check_images(paths: Iterable[Path]) -> dict[Path, Future[str]]:
    """Return each file's SHA-256, as a result that raises `InputError` if it cannot be shown."""
    with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(THREADS) as pool:
        return {path: pool.submit(_check, path) for path in set(paths)}


def check_image(path: Path) -> str:
    """Refuse what cannot be shown, and return the file's SHA-256."""
    return check_images([path])[path].result()
