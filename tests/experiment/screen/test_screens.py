"""Layout and text, which need no display."""

import numpy as np
import pytest
from PIL import Image

from metrochoice.config import InputError, load_study
from metrochoice.config.scales import Scale
from metrochoice.experiment.keyboard.press import TYPED, Press
from metrochoice.experiment.screen import fonts, typesetting
from metrochoice.experiment.screen.painter import Painter
from metrochoice.experiment.screen.preview import all_scenes, flatten
from metrochoice.experiment.screen.question_screens import question_screen
from metrochoice.experiment.stage import AskView, Notice
from tests.conftest import require
from tests.helpers import MENU


@pytest.mark.parametrize("size", [(800, 600), (1280, 720), (1280, 1024)])
@pytest.mark.parametrize("count", [2, 7, 35])
def test_everything_fits_and_menu_cards_do_not_overlap(study, size, count):
    loaded = load_study(study(stimuli=[f"item {k}" for k in range(count)], agent=None))
    for _, scene in all_scenes(loaded, Painter(loaded, size, pilot=True)):
        covered = np.zeros(size, dtype=int)
        for e in scene:
            assert 0 <= e.left <= size[0] - e.width
            assert 0 <= e.top <= size[1] - e.height
            covered[e.left : e.left + e.width, e.top : e.top + e.height] += 1
        assert (
            covered.max() == 1 or all(e.place is None for e in scene) or len(scene) > 2 * count + 2
        )


@pytest.mark.parametrize("shape", [(300, 100), (50, 200)])
def test_images_keep_their_aspect_ratio(study, tmp_path, shape):
    Image.new("RGB", shape, "red").save(tmp_path / "x.png")
    loaded = load_study(
        study(stimuli=[{"id": "a", "image": "x.png", "label": "Caption"}, "b", "c"])
    )
    scenes = dict(all_scenes(loaded, Painter(loaded, (1280, 720))))
    for name in ("pairs-pair", "menu-menu"):
        rows, columns = np.nonzero(
            (np.array(flatten(scenes[name], (1280, 720))) == (255, 0, 0)).all(axis=-1)
        )
        assert (np.ptp(columns) + 1) / (np.ptp(rows) + 1) == pytest.approx(
            shape[0] / shape[1], rel=0.02
        )


@pytest.mark.parametrize("raqm", [True, False])
def test_right_to_left_text_starts_on_the_right(study, monkeypatch, raqm):
    if not raqm:
        monkeypatch.setattr(typesetting.features, "check", lambda _: False)
    (element,) = Painter(load_study(study()), (1024, 768)).notice(Notice("םםםם ייייייייייי"))
    ink = np.array(element.image.convert("L")) > 150
    lower = ink[
        np.nonzero(ink)[0].max() - 2
    ]  # the final mem reaches the baseline, and yod does not
    assert np.flatnonzero(lower).min() > ink.shape[1] / 2


def test_scripts_that_cannot_be_shaped_are_refused(study, monkeypatch):
    monkeypatch.setattr(typesetting.features, "check", lambda _: False)
    with pytest.raises(InputError, match="FriBiDi"):
        Painter(load_study(study(text={"welcome": "नमस्ते"})), (800, 600))


def test_cjk_text_finds_a_font_and_a_font_that_lacks_it_is_refused(study):
    text = {"welcome": "欢迎参加实验。" * 20 + " Zoë"}
    covering = next(
        (name for name, face in fonts._installed() if not face.missing(text["welcome"])), None
    )
    require(None if covering else "this test needs a CJK font, such as fonts-wqy-microhei")
    for display in ({}, {"font": covering}):
        painter = Painter(load_study(study(text=text, display=display)), (800, 600))
        assert painter.type.path.name != "DejaVuSans.ttf"
        assert not any(
            line.startswith("。") for line in painter.type.wrap(text["welcome"], 20, 130)
        )
    with pytest.raises(InputError, match="lacks"):
        Painter(load_study(study(text=text, display={"font": "DejaVu Sans"})), (800, 600))


def test_markup_on_screen_is_drawn_and_not_obeyed(study):
    painter = Painter(load_study(study()), (800, 600))
    plain, marked = (
        np.array(painter.notice(Notice(text))[0].image).sum() for text in ("x", "<b>$x$</b>")
    )
    assert marked > plain


def test_what_cannot_fit_is_reported_before_a_session(cli, study):
    assert "does not fit" in cli("check", study(text={"welcome": "word " * 5000})).out
    many = study(stimuli=[f"x{k}" for k in range(65)], blocks=[MENU], agent=None)
    assert "a menu of 65 cannot be shown" in cli("check", many, "--preview").err


def test_preview_writes_every_screen_at_both_shapes(cli, study, tmp_path):
    assert cli("check", study(text={"consent": "Agree?"}, payment=True), "--preview").code == 0
    for shape, size in (("4x3", (1024, 768)), ("16x9", (1920, 1080))):
        files = sorted((tmp_path / "preview" / shape).iterdir())
        names = {file.stem.split("-")[-1] for file in files}
        assert names >= {
            "welcome",
            "consent",
            "instructions",
            "pair",
            "ready",
            "menu",
            "answer",
            "payment",
            "paused",
            "goodbye",
        }
        with Image.open(files[0]) as image:
            assert image.size == size


@pytest.mark.parametrize(
    ("scale", "typed", "answer"),
    [
        (Scale(0, 5000), "2,000", None),
        (Scale(0, 5000), "2.000", None),
        (Scale(0, 5000), "2000", "2000"),
        (Scale(0, 5, 0.125), "2,125", "2.125"),
    ],
)
def test_typed_thousands_are_not_taken_for_decimals(study, scale, typed, answer):
    painter = Painter(load_study(study()), (800, 600))
    screen = question_screen(painter, AskView("Bid?", "scale", scale=scale))
    for character in typed:
        screen.take(Press(TYPED, 0, text=character), 0)
    assert (screen.take(Press("return", 0), 0), screen.answer) == (answer is not None, answer)
