"""Studies for the tests of online sessions."""

from PIL import Image, ImageDraw

from tests.helpers import FORM, LIKING, QUIZ, write_study

BRISK = {"gap": 0.05, "ready": 0.05, "feedback": 0.1}
FRUIT = ["apple", "pear", "plum", "fig", "lime"]
SHORT = [{"name": "pairs", "kind": "pairs"}]
EVERY_KIND = [
    QUIZ,
    LIKING,
    {"name": "pairs", "kind": "pairs", "alternatives": FRUIT[:3], "checks": 1, "break_every": 4},
    {"name": "chain", "kind": "chain", "decisions": 1, "stop": {"deadline": 1.5}},
    {"name": "counted", "kind": "chain", "decisions": 1, "stop": {"poisson": 1}, "feedback": True},
    {"name": "free", "kind": "menu", "decisions": 6, "draw": {"size": 3, "top": 4}},
    {"name": "look", "kind": "menu", "decisions": 1, "deadline": 0.5, "default": "best"},
    {"name": "rush", "kind": "menu", "decisions": 1, "respond_by": 20, "layout": "ring"},
    {"name": "revise", "kind": "menu", "decisions": 1, "deadline": 2, "revise": True},
    {"name": "reveal", "kind": "menu", "decisions": 1, "reveal": True},
    FORM,
]


DECISIONS = 29
"""In `EVERY_KIND`, if the quiz is passed at once."""


def fruit_study(folder, **keys):
    """Write a study with pictures, a truth, consent and payment."""
    stimuli = []
    for k, name in enumerate(FRUIT):
        picture = Image.new("RGB", (300, 240), "white")
        ImageDraw.Draw(picture).ellipse((60, 30, 240, 210), (230 - 45 * k, 60 + 35 * k, 70))
        picture.save(folder / f"secret-{name}.png")
        columns = {"worth": f"{k}.0731", "prize": str(k + 1)}
        stimuli.append({"id": name, "label": name.title(), "image": f"secret-{name}.png"} | columns)
    content = {
        "stimuli": stimuli,
        "blocks": EVERY_KIND,
        "timing": BRISK,
        "truth": "worth",
        "text": {"consent": "Do you agree?\n[picture: secret-fig.png]"},
        "payment": {"currency": "£", "fee": 2, "prize": "prize"},
        "agent": {"model": "ddm", "values": "worth", "non_decision": 0.2917},
    }
    return write_study(folder, **content | keys)
