"""What was agreed to: its record in the log, and a copy to keep."""

import hashlib
import json
from base64 import b64encode
from collections.abc import Collection
from html import escape
from io import BytesIO
from pathlib import Path
from typing import Any

from metrochoice.config.files.images import read_image
from metrochoice.config.page_markup import as_html, pictures_in
from metrochoice.experiment.script import Script

COPY_FILE = "consent.html"
_PICTURE_SIDE = 1200
_STYLE = "body{max-width:42em;margin:2em auto;font:1rem/1.5 sans-serif}img{max-width:100%}"


def consent_record(script: Script, ticked: Collection[int]) -> dict[str, Any]:
    """Return `consent_form` of `session.json`. `ticked` numbers the optional statements ticked.

    The hash is of the text, its pictures and the statements, so it names the form's version.
    """
    form = script.consent
    assert form is not None
    paths = [path for page in script.pages(form) for path in page.pictures]
    paths += [path for path, _ in pictures_in(form.text)]
    pictures = [script.study.image_hashes.get(f"picture|{path}") for path in paths]
    version = json.dumps([form.text, pictures, form.statements])
    return {
        "text": form.text,
        "sha256": hashlib.sha256(version.encode()).hexdigest(),
        "statements": [
            {"text": text, "required": required, "ticked": required or k in ticked}
            for k, (text, required) in enumerate(form.statements)
        ],
    }


def write_copy(script: Script, record: dict[str, Any], folder: Path) -> None:
    """Save the form as it was agreed to, with its pictures inside, to be printed."""

    def embedded(path: str) -> dict[str, str]:
        file = BytesIO()
        read_image(script.study.path.parent / path, (_PICTURE_SIDE,) * 2).save(file, "PNG")
        return {"src": f"data:image/png;base64,{b64encode(file.getvalue()).decode()}"}

    assert script.consent is not None
    parts = []
    for page in script.pages(script.consent):
        parts.append(as_html(page.text, embedded))
        parts += [f'<img alt="" src="{embedded(path)["src"]}">' for path in page.pictures]
    parts += [f"<p>{'☐☑'[one['ticked']]} {escape(one['text'])}</p>" for one in record["statements"]]
    head = f'<meta charset="utf-8"><title>{escape(script.study.name)}</title>'
    (folder / COPY_FILE).write_text(
        f'<!doctype html><html lang="{script.language}">{head}<style>{_STYLE}</style>'
        f'<body dir="auto">{"".join(parts)}</body></html>',
        encoding="utf-8",
    )
