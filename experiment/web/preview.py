"""A study's pages as a browser shows them, in one file that opens with no server."""

import json
import re
from base64 import b64encode
from pathlib import Path

from metrochoice.config.schema.forms import FormBlock
from metrochoice.config.study import Study
from metrochoice.experiment.payment import example_settlements, payment_notices
from metrochoice.experiment.script import Script
from metrochoice.experiment.web.assets import assets, media_type
from metrochoice.experiment.web.description import describe, for_the_web, pages

_IMPORT = re.compile(r'from "\./([\w-]+\.js)"')
_SHEET = re.compile(r'<link rel="stylesheet" href="(client/[\w-]+\.css)" />')


def _address(name: str, content: bytes) -> str:
    return f"data:{media_type(name).replace(' ', '')};base64,{b64encode(content).decode()}"


def write_browser_preview(study: Study, folder: Path) -> Path:
    """Write the pages in a session's order, laid out by the browser's own code."""
    study = for_the_web(study)
    script, told, files = Script(study), describe(study), assets(study)
    order = [script.welcome, script.consent]
    for number, block in enumerate(study.blocks):
        place = number + 1, len(study.blocks)
        order.append(script.placed(script.instructions(block), *place))
        if every := block.spec.break_every:
            order.append(script.placed(script.rest, *place, every, block.decisions))
        order += [script.quiz_retry, script.quiz_failed] * (block.spec.kind == "quiz")
        if isinstance(block.spec, FormBlock) and block.spec.screens:
            order.append(script.dismissals["screened_out"])
    paid = (payment_notices(script, one) for one in example_settlements(study))
    order += dict.fromkeys(notice for notices in paid for notice in notices)
    order += [script.confirm_quit, *script.farewell, script.consent and script.declined]
    shown = [
        page | {"progress": notice.progress}
        for notice in filter(None, order)
        for page in pages(script, notice)
    ]
    cards = [told["cards"][page["item"]] for page in shown if page["item"] is not None]
    needed = [*told["pictures"].values(), *(card["image"] for card in cards if card["image"])]
    images = {name: _address(name, files[name]) for name in needed}
    modules = {
        name: _address(name, _IMPORT.sub(r'from "client/\1"', content.decode()).encode())
        for name, content in files.items()
        if name.endswith(".js")
    }
    content = json.dumps({"study": told, "pages": shown, "images": images}).replace("<", "\\u003c")
    font = _address("font.ttf", files["client/font.ttf"])
    page = files["index.html"].decode().replace('lang="en"', f'lang="{script.language}"')
    page = _SHEET.sub(lambda link: f"<style>{files[link[1]].decode()}</style>", page)
    page = page.replace("url(font.ttf)", f'url("{font}")').replace(
        '<script type="module" src="client/main.js"></script>',
        f'<script type="importmap">{json.dumps({"imports": modules})}</script>'
        '<script type="module">import { preview } from "client/preview.js";'
        f"preview({content});</script>",
    )
    path = folder / "browser.html"
    path.write_text(page, encoding="utf-8")
    return path
