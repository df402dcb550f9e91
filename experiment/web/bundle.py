"""A study as a JATOS archive. The key that `collect` needs stays with the researcher."""

import hashlib
import io
import json
import re
import secrets
import uuid
import zipfile
from dataclasses import dataclass
from pathlib import Path

from metrochoice.config.errors import error_in
from metrochoice.config.study import Study
from metrochoice.experiment.assignment import cell_of, cycle_of
from metrochoice.experiment.disk import replace_file
from metrochoice.experiment.log import FINISHED
from metrochoice.experiment.script import Script
from metrochoice.experiment.session_info import new_info, software
from metrochoice.experiment.web import plan
from metrochoice.experiment.web.assets import assets
from metrochoice.experiment.web.compatibility import require_online
from metrochoice.experiment.web.description import describe, for_the_web, setup
from metrochoice.experiment.web.shown import Json

KEY_FORMAT = 1
_LIBRARY = b'<script src="jatos.js"></script>\n</head>'
_WORKERS = ["Jatos", "PersonalSingle", "PersonalMultiple", "GeneralSingle", "GeneralMultiple"]


@dataclass(frozen=True)
class Bundle:
    """The two files written."""

    archive: Path
    key: Path


def key_file(folder: Path, name: str) -> Path:
    """Return where a bundle's key is kept."""
    return folder / f"bundle-{name}.json"


def place_info(study: Study, secret: str, participant: str, number: int) -> Json:
    """Return `session.json` for whoever takes a place. Its seeds follow from the key's secret."""
    drawn = hashlib.sha256(f"{secret} {number}".encode()).digest()
    info = new_info(study, participant, number, int.from_bytes(drawn[:6]), simulated=False)
    return info | {"payment_seed": int.from_bytes(drawn[6:12])}


def _properties(study: Study, folder: str) -> Json:
    """Return the `.jas` file. A reload would fail the run if the component did not allow it."""
    title = re.sub(r"[<>&]", " ", study.name)  # JATOS refuses a title that looks like HTML
    common = {"active": True, "comments": "", "jsonData": None}
    component = {"title": title, "htmlFilePath": "index.html", "reloadable": True}
    batch = {"title": "Default", "allowedWorkerTypes": _WORKERS}
    limits = dict.fromkeys(("maxActiveMembers", "maxTotalMembers", "maxTotalWorkers"))
    data = {
        "uuid": str(uuid.uuid4()),
        "title": title,
        "description": "Made by Metrochoice. Read its results with metrochoice collect.",
        **dict.fromkeys(("groupStudy", "linearStudy", "allowPreview"), False),
        "dirName": folder,
        "comments": "",
        "jsonData": None,
        "endRedirectUrl": "",
        "studyEntryMsg": None,
        "componentList": [{"uuid": str(uuid.uuid4())} | component | common],
        "batchList": [{"uuid": str(uuid.uuid4())} | batch | limits | common],
    }
    return {"version": "3", "data": data}


def _duties(study: Study, name: str, places: int) -> Json:
    """Return what the page needs to do the work of `serve`."""
    online, cells = study.spec.online, [cell_of(study, k + 1) for k in range(cycle_of(study))]
    groups, orders = [cell[0] for cell in cells], list(dict.fromkeys(cells))
    later = [Script(study).page(online.text.payment_later)] * bool(study.spec.payment)
    return {
        "bundle": name,
        "cells": [
            [groups.index((cell := cell_of(study, k + 1))[0]), orders.index(cell)]
            for k in range(places)
        ],
        "cap": online.participants,
        "idleSeconds": 60 * online.idle_minutes,
        "closings": {
            status: {
                "status": status,
                "pages": plan.plain_closing(study, status, *later),
                "address": getattr(online, status),
                "code": online.code(status),
            }
            for status in FINISHED
        },
    }


def bundle(study: Study, out: Path | None, places: int) -> Bundle:
    """Write a `.jzip` with a schedule for each of `places`, and its key beside the study."""
    require_online(study)
    plan.require_known_draws()
    study, name, secret = for_the_web(study), secrets.token_hex(4), secrets.token_hex(16)
    folder = f"{re.sub(r'[^A-Za-z0-9]+', '_', study.name).strip('_')[:40] or 'study'}_{name}"
    path = out if out and out.suffix.lower() in (".jzip", ".zip") else None
    path = path or (out or study.path.parent) / f"{folder}.jzip"
    if path.exists():
        raise error_in(path, "it exists, and is left alone. Name a new file.")
    documents = {
        "setup.json": setup(study, "jatos"),
        "study.json": {"study": describe(study, with_answers=True)} | _duties(study, name, places),
    }
    for number in range(1, places + 1):
        documents[f"plans/{number}.json"] = plan.plan(study, place_info(study, secret, "-", number))
    files = assets(study) | {key: json.dumps(one).encode() for key, one in documents.items()}
    files["index.html"] = files["index.html"].replace(b"</head>", _LIBRARY)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr(f"{folder}.jas", json.dumps(_properties(study, folder), indent=1))
        for inner in ("", "client/", "plans/", "pictures/"):
            packed.mkdir(f"{folder}/{inner}")
        for address, content in files.items():
            packed.writestr(f"{folder}/{address}", content)
    key = {
        "format": KEY_FORMAT,
        "secret": secret,
        "places": places,
        "release": software()["metrochoice"],
    }
    key |= {"study": study.resolved(), "stimulus_hashes": dict(study.image_hashes)}
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(key_file(study.path.parent, name), json.dumps(key, indent=1).encode())
    replace_file(path, archive.getvalue())
    return Bundle(path, key_file(study.path.parent, name))
