"""A study's own code: when it may run, and what it is given."""

from unittest.mock import Mock

import pytest

from metrochoice.config import InputError, load_study
from metrochoice.experiment.custom_drawing import Drawing, load_drawing
from metrochoice.experiment.schedule import Trial
from metrochoice.experiment.stage import PairView
from metrochoice.experiment.window.animator import Animator
from metrochoice.experiment.window.painter import Painter
from metrochoice.model import Question

DISPLAY = {"drawing": "own.py:draw"}


def test_code_runs_only_with_the_flag_and_never_in_analysis(cli, study, tmp_path):
    ran = tmp_path / "ran"
    (tmp_path / "own.py").write_text(f"open({str(ran)!r}, 'w').close()\ndraw = print", "utf-8")
    path = study(display=DISPLAY)
    for command in (
        ("check", path, "--preview"),
        ("pilot", path, "--participants", 1, "--allow-code"),
        ("predict", path),
        ("analyse", "pilot", "--resamples", 19, "--jobs", 1),
    ):
        assert cli(*command).code == 0
    for command in (("run", path, "--participant", 1), ("pilot", path, "--show", "--seed", 1)):
        result = cli(*command)
        assert (result.code, "add --allow-code" in result.err) == (2, True)
    assert not ran.exists()
    assert load_drawing(load_study(path), allowed=True).function is print
    assert ran.exists()


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (None, r"study.yaml, line \d+: display > drawing: .*does not exist"),
        ("\ndef draw(:", "own.py, line 2: SyntaxError"),
        ("\n\nimport nowhere", "own.py, line 3: ModuleNotFoundError"),
        ("def drew(): pass", "no function 'draw'"),
        ("def draw(window, card): pass", "must return a function"),
        ("def draw(window, card):\n  return lambda t: 1 / t", "line 2: ZeroDivisionError while"),
    ],
)
def test_faults_in_code_name_the_line(study, tmp_path, code, words):
    if code:
        (tmp_path / "own.py").write_text(code, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        load_drawing(load_study(study(display=DISPLAY)), allowed=True).start(None, Mock())(0)


def test_each_showing_gets_its_box_its_clock_and_its_own_repeatable_random_numbers(study, tmp_path):
    (tmp_path / "own.py").touch()
    display = DISPLAY | {"screen_width": 40, "viewing_distance": 57.3}
    loaded, cards, times = load_study(study(display=display)), [], []
    drawing = Drawing(tmp_path, lambda _, card: cards.append(card) or times.append)
    animator = Animator(loaded, drawing, None, (800, 600), 800)
    scene = Painter(loaded, (800, 600)).pair(PairView(Question(2, 0), 0))
    for _ in range(2):
        animator.begin(Trial(loaded.blocks[0], 0, "pairs", 1))
        animator.prepare(scene)
        animator.prepare(scene)
    draws = [card.rng.random() for card in cards]
    assert (len(set(draws)), draws[:4]) == (4, draws[4:])
    assert [card.id for card in cards[:2]] == ["c", "a"]
    assert (*cards[0].centre, *cards[0].size) == pytest.approx(
        (-0.32, -0.02, 0.474, 0.414), abs=2e-3
    )
    assert cards[0].degree == pytest.approx(20 / 600, rel=1e-3)  # a centimetre
    for flip in (5.0, 5.25, 5.5):
        animator.draw(next(element.live for element in scene if element.live), flip)
        animator.shown(flip)
    assert times == [0, 0.25, 0.5]
