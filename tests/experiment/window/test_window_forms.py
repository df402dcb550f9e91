"""Every kind of question in the real window, with real input."""

from metrochoice.experiment.window.scene import HELD, TRACK
from tests.experiment.forms import AGE, BEEN, DIET, HAND, HOME, SURE, form
from tests.experiment.window.test_window import finish
from tests.experiment.window.test_window_designs import BRISK, BUTTON, Sitter
from tests.helpers import PAIRS, info_of

CLEAR, LATER, SECOND = (0.48, -0.41), (0.45, -0.33), (0, 0.068)


def test_lists_other_dragging_and_screening(seat, study):
    asked = DIET, HOME, BEEN, HAND, SURE, SURE | {"name": "label"}, AGE
    sitter = Sitter(seat, study(blocks=[form(*asked), PAIRS], timing=BRISK))
    with sitter.sitting(pages=2) as process:
        sitter.see(TRACK, BUTTON)
        sitter.do("1", "2", "4", "Return", "Up", "Up", "space", "Down", "Down", "2", "space", "x")
        sitter.do("Escape")
        seat.turn_page()
        sitter.answer("Return")
        sitter.answer(*"cote", "space", "d", "Down", "Return")
        sitter.answer(SECOND, LATER, SECOND, BUTTON)
        sitter.see(TRACK, BUTTON)
        sitter.do("2")
        sitter.see(TRACK, CLEAR)
        sitter.answer(CLEAR, "space")
        sitter.see(TRACK, BUTTON)
        seat.drag((-0.28, -0.1), (0.33, 0))
        sitter.see(HELD, (0.33, -0.1))
        seat.point_at(0, -0.1)
        sitter.answer("space")
        sitter.answer((0.5, -0.208), BUTTON)
        sitter.answer("1", "space", "1", "slash", "2", "Return", *["BackSpace"] * 4, "7", "Return")
        seat.turn_page()
        finish(seat, process)
        assert "ended at a screening question" in process.stdout.read()
    assert [one for one in sitter.logged("question", "answer", "typed") if one[0]] == [
        ("diet", "Meat|Something else", "2 x"),
        ("home", "Côte d'Ivoire", ""),
        ("been", "Côte d'Ivoire|Place 4", ""),
        ("hand", "", ""),
        ("sure", "83", ""),
        ("label", "100", ""),
        ("age", "17", ""),
    ]
    assert info_of(sitter.folder)["status"] == "screened_out"
