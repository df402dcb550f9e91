"""The stimulus sets of the example studies. Pictures are drawn here, the same every time."""

import csv
import math
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

_SIDE = 1200
_PAPER = "#f7f4ec"
_INKS = {
    "blue": "#0b6e99",
    "orange": "#d9822b",
    "green": "#2e8b6a",
    "pink": "#a23e6e",
    "violet": "#5b4b9a",
    "red": "#b5482a",
}


def _write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def _save(picture: Image.Image, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    picture.reduce(2).save(path)  # drawn at twice the size, for smooth edges


def gambles(folder: Path) -> None:
    """Neighbours differ a little in chance and clearly in prize, which invites cycles."""
    rows = [
        (name, f"${prize:.2f}", f"{chance}%", round(prize * chance / 100, 3))
        for name, prize, chance in zip(
            "abcde", (12, 11.25, 10.5, 9.75, 9), (30, 34, 38, 42, 46), strict=True
        )
    ]
    _write_table(folder / "stimuli.csv", ("id", "prize", "chance", "expected_value"), rows)


def _rosette(petals: int, layers: int, ink: str) -> Image.Image:
    picture = Image.new("RGB", (_SIDE, _SIDE), _PAPER)
    pen = ImageDraw.Draw(picture)
    angle = np.linspace(0, 2 * np.pi, 1440)
    for layer in range(layers + 1):
        wave = np.cos(petals * angle + layer * np.pi)
        radius = 0.45 * _SIDE * (1 - layer / (layers + 1.6)) * (0.8 + 0.2 * wave)
        outline = _SIDE / 2 + radius * np.array([np.sin(angle), -np.cos(angle)])
        pen.polygon(outline.T.ravel().tolist(), fill=_PAPER if layer % 2 else ink)
    return picture


def rosettes(folder: Path) -> None:
    """Ornaments that grow in intricacy, for judgements of liking."""
    names = ("Aster", "Bryony", "Clover", "Dahlia", "Elder", "Fennel")
    rows = []
    for level, (name, ink) in enumerate(zip(names, _INKS.values(), strict=True), start=1):
        image = f"images/{name.lower()}.png"
        _save(_rosette(3 + level, level, ink), folder / image)
        rows.append((name.lower(), name, image, level, round(0.9 - 0.12 * (level - 4) ** 2, 2)))
    header = ("id", "label", "image", "intricacy", "pilot_value")
    _write_table(folder / "stimuli.csv", header, rows)


def rosette_pool(folder: Path) -> None:
    """Thirty-six ornaments, six shapes in six colours, to rate and to draw menus from."""
    rows = []
    for level, (colour, ink) in product(range(1, 7), _INKS.items()):
        image = f"images/{colour}{level}.png"
        _save(_rosette(2 + level + level // 4, level, ink), folder / image)
        rows.append((f"{colour}{level}", image, colour, level))
    _write_table(folder / "stimuli.csv", ("id", "image", "colour", "intricacy"), rows)


def dots(folder: Path) -> None:
    """Clouds of dots in near-equal ratios of number, for a task with a right answer."""
    rng = np.random.default_rng(0)
    rows = []
    for count in (40, 44, 48, 53, 58):
        centres: list[tuple[float, float]] = []
        while len(centres) < count:
            x, y = rng.uniform(-0.44, 0.44, 2) * _SIDE
            clear = all(math.dist((x, y), other) > 70 for other in centres)
            if clear and math.hypot(x, y) < 0.44 * _SIDE:
                centres.append((x, y))
        picture = Image.new("RGB", (_SIDE, _SIDE), _PAPER)
        pen = ImageDraw.Draw(picture)
        for x, y in centres:
            pen.circle((x + _SIDE / 2, y + _SIDE / 2), rng.uniform(14, 26), fill="#20262e")
        image = f"images/dots{count}.png"
        _save(picture, folder / image)
        rows.append((f"dots{count}", image, count, round(4 * math.log(count / 40), 3)))
    _write_table(folder / "stimuli.csv", ("id", "image", "dots", "pilot_value"), rows)


def motion(folder: Path) -> None:
    """Shares of dots that move together. The study's own code draws them."""
    rows = [(f"c{share}", share / 100, round(share / 40, 3)) for share in (5, 15, 30, 50, 75)]
    _write_table(folder / "stimuli.csv", ("id", "coherence", "pilot_value"), rows)


SETS: dict[str, Callable[[Path], None]] = {
    "gambles": gambles,
    "pictures": rosettes,
    "dots": dots,
    "motion": motion,
    "standard": rosette_pool,
    "decisive": rosette_pool,
}
"""Each writes `stimuli.csv`, and any images, into a folder."""
