"""Every screen of a study: to load before a session starts, or to save as pictures."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from PIL import Image, ImageDraw

from metrochoice.config.blocks import StudyBlock
from metrochoice.config.schema.blocks import MenuBlock, RatingBlock
from metrochoice.config.schema.forms import FormBlock, QuizBlock
from metrochoice.config.study import Study
from metrochoice.experiment.payment import example_settlements, payment_notices
from metrochoice.experiment.stage import AskView, Notice, PairView
from metrochoice.experiment.trial_words import refusal_signs
from metrochoice.experiment.trials.form import form_view
from metrochoice.experiment.trials.menu import menu_view
from metrochoice.experiment.trials.quiz import quiz_view
from metrochoice.experiment.trials.rating import rating_view
from metrochoice.experiment.window.cards import FAINT
from metrochoice.experiment.window.menu_screen import first_phase, menu_scene, sign_heading
from metrochoice.experiment.window.page_screen import PageScreen, reread_button
from metrochoice.experiment.window.painter import Painter
from metrochoice.experiment.window.question_screens import example_answers, question_screen
from metrochoice.experiment.window.scene import BACKGROUND, Scene
from metrochoice.model.algorithm import Question

SHAPES = {"4x3": (1024, 768), "16x9": (1920, 1080)}
_SAMPLE_OF_CARDS = 12

Scenes = Iterator[tuple[str, Scene]]


def all_scenes(study: Study, painter: Painter) -> Scenes:
    """Yield named scenes that hold every picture of a session. Those with no name add no view.

    Of a pool too large to keep, they hold only a few cards.
    """
    script, specs = painter.script, [block.spec for block in study.blocks]
    yield from _pages(painter, "welcome", script.welcome)
    if script.consent:
        yield from _pages(painter, "consent", script.consent)
        yield from _pages(painter, "declined", script.declined)
    for block in study.blocks:
        for name, scene in _block_scenes(painter, block):
            yield name and f"{block.name}-{name}", scene
    for item, name in enumerate(study.ids[: None if painter.keeps_cards else _SAMPLE_OF_CARDS]):
        yield from _pages(painter, f"chosen-{name}", script.chosen(item))
    if tracker := study.spec.devices.eye_tracker:
        yield "calibration", painter.notice(script.before_calibration)
        yield "validation", painter.notice(script.before_validation)
        yield "validation-dot", painter.dot(-0.5, 0.25)
        for passed, name in ((True, "validation-good"), (False, "validation-poor")):
            errors = [tracker.tolerance * (0.5 if passed else 2)] * 5
            yield name, painter.notice(script.validated(errors, passed=passed))
        yield "no-fixation", painter.notice(script.no_fixation)
        yield "tracker-lost", painter.notice(script.tracker_lost)
        yield "", painter.notice(script.calibrated)
    if study.spec.timing.fixation or (tracker and tracker.fixation_check):
        yield "fixation", painter.fixation()
    if any(spec.checks for spec in specs):
        yield "attention", painter.pair(PairView(Question(0, 1), 0, check=True))
    if any(spec.break_every for spec in specs):
        yield from _pages(painter, "break", script.rest)
    limits = ("respond_by", "answer_within", "revise")
    missable = any(getattr(spec, key, None) for spec in specs for key in limits)
    if missable or study.spec.timing.response_window:
        yield from _pages(painter, "too-slow", script.too_slow)
    paid = (payment_notices(script, one) for one in example_settlements(study))
    for notice in dict.fromkeys(notice for notices in paid for notice in notices):
        yield from _pages(painter, "payment", notice)
    yield "", painter.unfocused()
    yield from _pages(painter, "paused", script.confirm_quit)
    for notice in script.farewell:
        yield from _pages(painter, "goodbye" if notice is script.goodbye else "debriefing", notice)


def _pages(painter: Painter, name: str, notice: Notice) -> Scenes:
    for page in painter.script.pages(notice):
        if page.target or not page.keys:
            yield name, painter.notice(page)
            continue
        screen = PageScreen(painter, page)
        for sheet in range(screen.last + 1):
            screen.sheet = sheet
            yield name, screen.draw()


def _block_scenes(painter: Painter, block: StudyBlock) -> Scenes:
    script, spec, longest = painter.script, block.spec, block.longest_limit
    place = painter.study.blocks.index(block) + 1, len(painter.study.blocks)
    yield from _pages(painter, "instructions", script.placed(script.instructions(block), *place))
    for done in range(every, block.decisions, every) if (every := spec.break_every) else ():
        yield from _pages(painter, "", script.placed(script.rest, *place, done, block.decisions))
    if isinstance(spec, RatingBlock):
        yield from _asked(painter, "rating", rating_view(script, spec, block.members[0]))
    elif isinstance(spec, FormBlock):
        for name, question in zip(spec.names, spec.questions, strict=True):
            yield from _asked(painter, name, form_view(script, question))
        if spec.screens:
            yield from _pages(painter, "screened-out", script.dismissals["screened_out"])
    elif isinstance(spec, QuizBlock):
        for name, asked in zip(spec.names, spec.questions, strict=True):
            yield from _asked(painter, name, quiz_view(script, asked))
        yield "", [reread_button(painter)]
        yield from _pages(painter, "retry", script.quiz_retry)
        yield from _pages(painter, "failed", script.quiz_failed)
    elif isinstance(spec, MenuBlock):
        yield from _menu_scenes(painter, block)
    else:
        clock = painter.countdown(0.7 * longest, longest) if longest else []
        yield "pair", clock + painter.pair(PairView(Question(*block.members[:2]), 0))
        for condition in block.conditions:
            yield from _pages(painter, "ready", script.ready(block, condition))
    if getattr(spec, "feedback", False):
        item = None if spec.kind == "pairs" else block.members[0]
        yield from _pages(painter, "right", script.chosen(item, 1))
        yield from _pages(painter, "wrong", script.chosen(item, 0))
    for limit in filter(None, (longest, getattr(spec, "answer_within", None))):
        for digit in "0123456789":  # in every place that it can take
            yield "", painter.countdown(int(f"1{digit * len(str(int(limit) + 1))}"), limit)


def _asked(painter: Painter, name: str, view: AskView) -> Scenes:
    yield name, question_screen(painter, view).scene
    for k, answer in enumerate(example_answers(view)):
        yield f"{name}-answered" * (k == 0), question_screen(painter, view, answer).scene


def _menu_scenes(painter: Painter, block: StudyBlock) -> Scenes:
    study, spec, longest = painter.study, block.spec, block.longest_limit
    assert isinstance(spec, MenuBlock)
    for condition in block.conditions:
        yield from _pages(painter, "ready", painter.script.ready(block, condition))
        view = menu_view(study, block, condition, condition.members)
        view = replace(view, default=0) if spec.default else view
        limit, everywhere = condition.deadline or condition.respond_by, range(len(view.items))
        clock = painter.countdown(limit, longest, limit) if limit and longest else []
        phase, marked = first_phase(view), 0 if spec.default or spec.revise else None
        yield (
            "menu" * (not spec.reveal),
            clock + menu_scene(painter, view, phase, marked, everywhere),
        )
        if spec.reveal:
            yield "menu", clock + menu_scene(painter, view, phase, marked, [1])
        if spec.reveal or phase == "look":
            wait = spec.answer_within
            scene = menu_scene(painter, view, "answer" if phase == "look" else phase, marked, [])
            yield (
                "answer" * (phase == "look"),
                (painter.countdown(wait, wait, wait) if wait else []) + scene,
            )
        if spec.reveal or phase == "look":
            for sign in refusal_signs(study.spec.text):
                yield "", [sign_heading(painter, sign)]
        if spec.draw and painter.keeps_cards:
            yield "", [painter.card(item, 0, 0, view.arrangement.card) for item in block.members]


def check_screens(study: Study) -> None:
    """Raise `InputError` if no font has a character, or any text or menu cannot fit."""
    # Of a monitor of a given width, the wider shape has the less room for an angle.
    shape = "4x3" if study.spec.display.image_degrees is None else "16x9"
    for _ in all_scenes(study, Painter(study, SHAPES[shape])):
        pass


def flatten(scene: Scene, size: tuple[int, int]) -> Image.Image:
    """Return a scene as the one picture that the window would show, with a box for any drawing."""
    screen = Image.new("RGB", size, BACKGROUND)
    for element in scene:
        image = element.image.resize((element.width, element.height))
        screen.paste(image, (element.left, element.top))
        if live := element.live:
            corners = live.left, live.top, live.left + live.width, live.top + live.height
            ImageDraw.Draw(screen).rectangle(corners, outline=FAINT, width=2)
    return screen


def write_previews(study: Study, folder: Path) -> list[Path]:
    """Save every screen at 4:3 and at 16:9, with no display needed, and return the files."""
    files = []
    for shape, size in SHAPES.items():
        scenes = [(name, scene) for name, scene in all_scenes(study, Painter(study, size)) if name]
        (folder / shape).mkdir(parents=True, exist_ok=True)
        for stale in (folder / shape).glob("screen-[0-9][0-9][0-9]-*.png"):
            stale.unlink()
        for number, (name, scene) in enumerate(scenes, start=1):
            safe = re.sub(r"[^\w-]+", "_", name)[:50]
            files.append(folder / shape / f"screen-{number:03d}-{safe}.png")
            flatten(scene, size).save(files[-1], compress_level=1)
    return files
