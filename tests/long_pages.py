"""A study with a consent form of 1,500 words, in Markdown."""

from PIL import Image, ImageDraw

from tests.helpers import QUIZ, write_study

CLAUSE = (
    "Your answers are stored under a code, and **never with your name**. You may stop at any time "
    "without giving a reason, and you will still be paid for the time that you have spent. The "
    "data may be shared with other researchers once nothing in them can point to you."
)
SECTIONS = 28
FORM = "\n\n".join(
    [
        "# Consent to take part",
        "Read our [privacy notice](https://example.org/privacy). <b>Raw</b> HTML stays text.",
        "- You will make choices.\n- It takes *20 minutes*.\n  1. First a quiz\n  2. Then menus",
        "![A red disc](disc.png)",
        "| Data | Kept for |\n|---|---|\n| Choices | 10 years |",
        *(f"## Section {k + 1}\n\n{CLAUSE}" for k in range(SECTIONS)),
        "These are the last words.",
    ]
)
TEXT = {
    "welcome": "First page\n---\nSecond page",
    "consent": "pages/consent.md",
    "consent_required": ["I am 18 or older."],
    "consent_optional": ["You may share my data.", "You may contact me again."],
    "debriefing": "[markdown]\n# What this was about\n\nTime pressure.",
}
BLOCKS = [
    QUIZ | {"instructions": "The frame is yellow."},
    {"name": "menu", "kind": "menu", "decisions": 2, "respond_by": 30, "break_every": 1},
]


def long_study(folder, **keys):
    (folder / "pages").mkdir(exist_ok=True)
    (folder / "pages" / "consent.md").write_text(FORM, encoding="utf-8")
    picture = Image.new("RGB", (400, 160), "white")
    ImageDraw.Draw(picture).ellipse((140, 20, 260, 140), "red")
    picture.save(folder / "pages" / "disc.png")
    timing = {"gap": 0.05, "ready": 0, "feedback": 0}
    content = {"text": TEXT, "blocks": BLOCKS, "timing": timing, "payment": True}
    return write_study(folder, **content | keys)
