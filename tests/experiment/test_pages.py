"""Markdown, consent, and the notices that follow from a study's settings."""

import re
from dataclasses import replace

import pytest

from metrochoice.config import InputError, load_study
from metrochoice.config.examples import write_example
from metrochoice.config.page_markup import as_html, split_pages
from metrochoice.config.study import restore_study
from metrochoice.experiment.consent import consent_record, write_copy
from metrochoice.experiment.devices.keyboard.press import MOUSE, Press
from metrochoice.experiment.page_advice import page_warnings
from metrochoice.experiment.script import Script
from metrochoice.experiment.stage import BACK
from metrochoice.experiment.web.shown import shown
from metrochoice.experiment.window.page_screen import PageScreen
from metrochoice.experiment.window.painter import Painter
from tests.long_pages import FORM, long_study

PRIZES = [{"id": name, "win": str(k - 1), "p": "0.5"} for k, name in enumerate("abc")]
MONEY = {"currency": "£", "fee": 2, "prize": "win", "chance": "p", "rate": 0.005}
RUSH = {"name": "rush", "kind": "menu", "respond_by": 1, "default": "a"}


def instructions(script):
    return [script.instructions(block).text for block in script.study.blocks]


def test_text_is_markdown_only_where_it_says_so(study):
    plain = "# 1. *Stars* and <i>tags</i>"
    script = Script(load_study(study(text={"welcome": plain, "rest": f"[markdown]\n{plain}"})))
    assert (shown(script.welcome)["text"], shown(script.welcome)["page"]["html"]) == (plain, "")
    expected = "<h1>1. <em>Stars</em> and &lt;i&gt;tags&lt;/i&gt;</h1>\n"
    assert shown(script.rest)["page"]["html"] == expected
    assert "<a" not in as_html("[markdown]\n[here](javascript:alert(1))")


def test_markdown_breaks_pages_only_at_rules():
    pages = split_pages("Practice *\n[markdown]\nTitle\n---\n```\n---\n```\n\n---\n\n*Two*")
    first = "<p>Practice *</p>\n<h2>Title</h2>\n<pre><code>---\n</code></pre>\n"
    assert [as_html(page) for page in pages] == [first, "<p><em>Two</em></p>\n"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ({"consent": "gone.md"}, "no such file"),
        ({"consent": "[markdown]\n![x](gone.png)"}, "gone.png"),
        ({"consent": "[markdown]\n![x](https://example.org/x.png)"}, "is not a file"),
        ({"consent": "[markdown]\n[x](www.example.org)"}, "not a whole address"),
        ({"too_slow": "[markdown]\n*Slow*"}, "only pages can be Markdown"),
        ({"consent_optional": ["Share"]}, "need a consent form"),
        ({"language": "German"}, "not a language's code"),
    ],
)
def test_faults_in_pages_are_named(study, text, message):
    with pytest.raises(InputError, match=message):
        load_study(study(text=text))


def test_the_log_holds_the_form_itself_and_its_hash_follows_any_change(tmp_path):
    path = long_study(tmp_path)
    study = load_study(path)
    record = consent_record(Script(study), [2])
    assert FORM in record["text"]
    assert FORM in restore_study(study.resolved(), path).spec.text.consent
    write_copy(Script(study), record, tmp_path)
    assert "☑ You may contact" in (tmp_path / "consent.html").read_text(encoding="utf-8")
    repainted = replace(study, image_hashes=dict.fromkeys(study.image_hashes, "0"))
    (tmp_path / "pages" / "consent.md").write_text(FORM + "!", encoding="utf-8")
    hashes = {consent_record(Script(one), [])["sha256"] for one in (repainted, load_study(path))}
    assert len(hashes | {record["sha256"]}) == 3
    replies = "y", "y+1+2", "n", "y+0", "y+3", BACK, None
    assert [Script(study).consent.accepts(one) for one in replies] == [True] * 3 + [False] * 4


def test_people_are_told_of_payment_limits_and_misses(study):
    free = {"name": "free", "kind": "menu", "decisions": 3}
    payment = MONEY | {"blocks": ["rush"]}
    loaded = load_study(study(stimuli=PRIZES, blocks=[RUSH, free], payment=payment))
    script = Script(loaded)
    for words in ("paid £2.00 for", "drawn at random", "lottery", "worth £0.005", "A loss"):
        assert words in script.welcome.text
    rush, free = instructions(script)
    for words in ("have 1 second for", "not even the option", "nothing from it", "can be drawn"):
        assert words in rush
    assert free.endswith(
        "Decisions in this part: 3. No decision from this part is drawn for payment."
    )
    assert not list(page_warnings(loaded))


@pytest.mark.parametrize("example", ["standard", "decisive", "gambles"])
def test_examples_state_their_limits(tmp_path, example):
    loaded = load_study(write_example(tmp_path, example))
    for block, text in zip(loaded.blocks, instructions(Script(loaded)), strict=True):
        assert not block.longest_limit or f" {block.longest_limit:g} second" in text
    assert not list(page_warnings(loaded))


def test_check_warns_where_a_notice_is_replaced(study, cli):
    def checked(welcome, own):
        blocks = [RUSH | {"instructions": own}]
        path = study(blocks=blocks, text={"welcome": welcome}, payment=True)
        script = Script(load_study(path))
        return " ".join(cli("check", path).out.split()), script.welcome.text, *instructions(script)

    out, *texts = checked("Hello", "Choose")
    assert texts == ["Hello", "Choose"]
    assert re.search(r"write \{payment\}.*in: rush.*write \{rules\}", out)
    out, welcome, own = checked("{payment}", "{rules}")
    assert ("replace" in out, "at random" in welcome, "1 second" in own) == (False, True, True)


def test_a_translated_study_gains_no_english_notice(study):
    text = {"proceed": "Weiter mit {next}", "rule_limit": "{seconds} Sekunden."}
    loaded = load_study(study(blocks=[RUSH], text=text))
    script = Script(loaded)
    assert instructions(script)[0].endswith("\n\n1 Sekunden.")
    assert (script.word("next_button"), script.placed(script.rest, 1, 2).progress) == ("→", "1 / 2")
    assert "rule_miss_default" in " ".join(page_warnings(loaded))


def test_check_lists_the_english_of_forms_and_of_the_browser(study):
    question = {"text": "Was?", "type": "several", "options": ["x", "y"], "screen_out": ["x"]}
    blocks = [{"kind": "form", "questions": [question | {"other": "Anderes"}]}, RUSH]
    text = {"language": "de", "other_prompt": "Nämlich"}

    def listed(**more):
        warnings = page_warnings(load_study(study(blocks=blocks, text=text, **more)))
        return set(re.findall(r"\w+", " ".join(warnings)))

    lab, online = listed(), listed(online={"text": {"withdraw": "Zurücktreten"}})
    assert {"several", "other_missing", "screened_out"} <= lab
    assert not {"other_prompt", "search", "withdraw_question"} & lab
    assert ("withdraw_question" in online, "withdraw" in online) == (True, False)


def test_rules_tell_a_time_to_look_from_a_time_to_answer(study):
    menu = {"kind": "menu", "instructions": "{rules}"}
    timed = {"deadline": 2}, {"deadline": [2, 4]}, {"deadline": 2, "revise": True}
    blocks = [menu | one for one in timed]
    one, several, revised = instructions(Script(load_study(study(blocks=blocks, payment=True))))
    assert "The options show for 2 seconds, and you answer after that." in one
    assert "The options show for 2 to 4 seconds, and you answer after that." in several
    assert re.search("You have 2 seconds for each.*at one moment, drawn at random", revised)
    assert "moment" not in instructions(Script(load_study(study(blocks=blocks))))[2]


def keys(screen, *names):
    return [screen.take(Press(name, 0), 0) for name in names]


def click(screen, x, y):
    return screen.take(Press(MOUSE, 0, (x / 1280, y / 600)), 0)


def test_a_long_form_turns_in_the_window(tmp_path):
    painter = Painter(load_study(long_study(tmp_path)), (1280, 600))
    (form,) = painter.script.pages(painter.script.consent)
    screen = PageScreen(painter, form)
    assert (screen.last > 5, screen._sheets.size >= 16) == (True, True)
    assert not any(keys(screen, "1", "y", "n", "space", "n", "backspace", "space", "backspace"))
    assert screen.sheet == 0
    assert not any(click(screen, 640, 580) for _ in range(40))  # Next, and then nothing
    assert (screen.sheet, keys(screen, "y")) == (screen.last, [False])
    _, top, bottom = screen._sheets.spot(0)
    click(screen, 640, screen._frame.top + (top + bottom) / 2)
    assert (keys(screen, "3", "y"), screen.reply) == ([False, True], "y+2")
    screen = PageScreen(painter, form)
    assert (keys(screen, "n", "n"), screen.reply) == ([False, True], "n")
    screen = PageScreen(painter, painter.script.pages(painter.script.welcome)[1])
    assert (keys(screen, "backspace"), screen.reply) == ([True], BACK)


def test_long_plain_text_turns_and_never_shrinks(study):
    painter = Painter(load_study(study(text={"welcome": "word " * 1500})), (1024, 768))
    assert PageScreen(painter, painter.script.welcome).last > 3


def test_only_timed_blocks_say_what_a_pause_costs(study):
    blocks = [{"name": "timed", "kind": "menu", "respond_by": 2}, {"name": "free", "kind": "menu"}]
    loaded = load_study(study(blocks=blocks))
    timed, free = (Script(loaded).instructions(block).text for block in loaded.blocks)
    assert "left out of the results" in timed
    assert "left out of the results" not in free
