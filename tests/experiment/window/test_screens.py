"""Layout and text, which need no display."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from metrochoice.config import InputError, load_study
from metrochoice.config.schema.scales import Scale
from metrochoice.experiment.devices.keyboard.press import TYPED, Press
from metrochoice.experiment.script import Script
from metrochoice.experiment.stage import AskView, Notice
from metrochoice.experiment.trials.menu import menu_view
from metrochoice.experiment.window.menu_screen import menu_scene
from metrochoice.experiment.window.painter import Painter
from metrochoice.experiment.window.preview import all_scenes, flatten
from metrochoice.experiment.window.question_screens import question_screen
from tests.conftest import require
from tests.helpers import CHAIN, MENU, PAIRS


def shared_area(one, other):
    across = min(one.left + one.width, other.left + other.width) - max(one.left, other.left)
    down = min(one.top + one.height, other.top + other.height) - max(one.top, other.top)
    return max(across, 0) * max(down, 0)


def is_backing(element):
    """Frames and tracks are blocks of one colour that cannot be clicked."""
    return element.place is None and element.image.size == (2, 2)


@pytest.mark.parametrize("size", [(800, 600), (1280, 720), (1280, 1024)])
@pytest.mark.parametrize("count", [2, 7, 35])
def test_everything_fits_and_nothing_overlaps(study, size, count):
    """The one thing allowed is to lie wholly on a backing."""
    kinds = {"default": "random"}, {"default": "random", "mouse_only": True, "revise": True}
    menus = [
        MENU | {"name": f"{layout}{k}", "layout": layout} | kind
        for layout in ("grid", "square", "ring")
        for k, kind in enumerate(kinds)
    ]
    blocks, stimuli = [PAIRS, CHAIN, MENU, *menus], [f"x{k}" for k in range(count)]
    loaded = load_study(study(stimuli=stimuli, blocks=blocks, agent=None))
    for name, scene in all_scenes(loaded, Painter(loaded, size, pilot=True)):
        for e in scene:
            assert 0 <= e.left <= size[0] - e.width, name
            assert 0 <= e.top <= size[1] - e.height, name
        for under, over in combinations(scene, 2):
            allowed = 0, over.width * over.height * is_backing(under)
            assert shared_area(under, over) in allowed, name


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


def ink_of(path, text):
    (element,) = Painter(load_study(path), (1024, 768)).notice(Notice(text))
    return np.array(element.image.convert("L")) > 120


def runs(marks):
    """Return the slices over which a row of booleans is true."""
    edges = np.flatnonzero(np.diff(np.r_[False, marks, False]))
    return [slice(*pair) for pair in edges.reshape(-1, 2)]


MEMS = "םםםםםםםם"


@pytest.mark.parametrize(
    ("text", "keys", "side"),
    [
        (f"{MEMS}\n█ {MEMS}", {}, "right"),
        (f"{MEMS}\nF█F {MEMS}", {}, "right"),
        (f"{MEMS * 7} Enter█ {MEMS * 2}", {}, "right"),  # it wraps before the Latin word
        (f"{MEMS}\nF█F then more words", {"text": {"welcome": MEMS}}, "left"),
        (f"{MEMS * 3}\n\n█ A translation", {}, "left"),
        ("█ Press the key for שלום", {}, "left"),
        ("█ Space שם", {"text": {"welcome": MEMS}}, "right"),
        ("█ Press", {"display": {"direction": "rtl"}}, "right"),
    ],
)
def test_a_line_starts_on_the_side_of_its_whole_text(study, text, keys, side):
    ink = ink_of(study(**keys), text)
    last = ink[runs(ink.any(axis=1))[-1]]
    block, columns = np.argmax(last.sum(axis=0)), np.flatnonzero(last.any(axis=0))
    assert ("right" if block > columns.mean() else "left") == side


def test_brackets_are_mirrored_letters_join_and_vowel_marks_show(study):
    ink = ink_of(study(), f"({MEMS}")
    bracket = ink[:, runs(ink.any(axis=0))[-1]]
    rows = bracket[bracket.any(axis=1)]
    assert np.flatnonzero(rows[len(rows) // 2]).mean() > np.flatnonzero(rows[0]).mean()  # a ")"
    plain, marked = (ink_of(study(), word) for word in ("علم", "عَلِمَ"))
    assert len(runs(plain.any(axis=0))) == 1
    assert np.array_equal(marked & plain, plain)
    assert ndimage.label(marked & ~plain, np.ones((3, 3)))[1] == 3


def test_other_fonts_fill_in_and_a_character_that_none_has_is_refused(study):
    text = {"welcome": "欢迎参加实验。" * 20 + " Zoë عبد الله"}
    try:
        painter = Painter(load_study(study(text=text, display={"font": "dejavu sans"})), (800, 600))
    except InputError:
        require("this test needs a CJK font, such as fonts-wqy-microhei")
    assert painter.type.family == "DejaVu Sans"
    assert len(painter.type.families) > 1
    assert painter.type.line_count("欢迎参加实验。欢迎参加实验。", 20, 130) == 3
    with pytest.raises(InputError, match=r"no font on this computer has . \(U\+11800\)\."):
        Painter(load_study(study(text={"welcome": "a \U00011800 é"})), (800, 600))
    assert not painter.type.missing(["\uf0b7 a bullet from Word, which is a private character"])
    for font, fault in (("Nonesuch", "was not found"), ("study.yaml", "cannot be read")):
        with pytest.raises(InputError, match=rf"line \d+: the font '{font}' {fault}"):
            Painter(load_study(study(display={"font": font})), (800, 600))


def test_one_second_is_singular(study):
    loaded = load_study(study(blocks=[MENU | {"deadline": [1, 1.5], "answer_within": 1}]))
    script, (block,) = Script(loaded), loaded.blocks
    assert [script.ready(block, one).text[13:] for one in block.conditions] == [
        "You have 1 second",
        "You have 1.5 seconds",
    ]
    assert "1 second to answer" in script.instructions(block).text


def test_quoted_empty_text_is_shown_as_nothing_and_unquoted_takes_the_default(tmp_path):
    (tmp_path / "study.yaml").write_text(
        """
        stimuli: [a, b]
        timing: {gap: ""}
        text: {held: "", keep: 'null', switch: null, offered: , proceed: ""}
        blocks: [{kind: pairs, instructions: ""}, {kind: rating, scale: [0, 5], question: ""}]
        """,
        encoding="utf-8",
    )
    loaded = load_study(tmp_path).changed()  # as a log stores it
    text, scenes = loaded.spec.text, dict(all_scenes(loaded, Painter(loaded, (800, 600))))
    assert (text.held, text.keep, text.switch, text.offered) == ("", "null", "Switch", "Offered")
    assert (loaded.spec.timing.gap, loaded.blocks[1].spec.question) == (0.3, "")
    assert len(scenes["pairs1-instructions"][0].image.getcolors()) == 1


@pytest.mark.parametrize("layout", ["grid", "square", "row", "ring"])
@pytest.mark.parametrize("count", [2, 5, 12, 35])
def test_no_key_label_cuts_a_frame(study, layout, count):
    blocks = [MENU | {"default": "random", "layout": layout}]
    loaded = load_study(study(stimuli=list(map(str, range(count))), blocks=blocks, agent=None))
    painter, (block,) = Painter(loaded, (1920, 1080)), loaded.blocks
    view = menu_view(loaded, block, block.conditions[0], block.members)
    for marked in range(count):
        _, frame, *rest = menu_scene(painter, replace(view, default=marked), "choose", marked, [])
        assert not any(shared_area(frame, label) for label in rest[1::2])


def test_photodiode_patch_is_white_only_while_there_is_something_to_answer(study):
    loaded = load_study(study(devices={"photodiode": {"corner": "top_left", "size": 0.03}}))
    colours = {
        name: flatten(scene, (800, 600)).getpixel((17, 17))
        for name, scene in all_scenes(loaded, Painter(loaded, (800, 600)))
        if name
    }
    lit = {name for name, colour in colours.items() if colour != (0, 0, 0)}
    assert lit == {"pairs-pair", "chain-pair", "menu-menu"}
    assert {colours[name] for name in lit} == {(255, 255, 255)}


def test_markup_on_screen_is_drawn_and_not_obeyed(study):
    painter = Painter(load_study(study()), (800, 600))
    plain, marked = (
        np.array(painter.notice(Notice(text))[0].image).sum() for text in ("x", "<b>$x$</b>")
    )
    assert marked > plain


def test_what_cannot_fit_is_reported_before_a_session(cli, study):
    assert "does not fit" in cli("check", study(text={"chosen": "word " * 5000})).out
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
    assert (screen.take(Press("return", 0), 0), screen.reading.answer) == (
        bool(answer),
        answer or "",
    )
