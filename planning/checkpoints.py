"""Runs replicates on this machine's cores or on a Dask cluster, and remembers those done."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import TypeVar

from metrochoice.analysis.data import Record
from metrochoice.analysis.statistics.workers import as_finished
from metrochoice.config.schema.agent import Empirical
from metrochoice.config.study import Study
from metrochoice.planning.replicate import Replicate
from metrochoice.planning.scoring import Scoring

CHECKPOINT_FILE = "finished.jsonl"
_METHODS = "conditional"  # change this when a test changes, so that stored results are not reused

Work = TypeVar("Work", Replicate, Scoring)


def agents_read(study: Study) -> str:
    """Return the hash of any file of agents, on which results depend as they do on the study."""
    if not isinstance(spec := study.agent_spec, Empirical):
        return ""
    return hashlib.sha256((study.path.parent / spec.file).read_bytes()).hexdigest()


def run_all(
    run: Callable[[Work], Record],
    works: Sequence[Work],
    out: Path,
    context: str,
    *,
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None],
) -> list[Record]:
    """Return the result of each unit of work. `context` is anything else that they depend on."""
    salt = metadata.version("metrochoice") + _METHODS + context
    keys = [hashlib.sha256(f"{salt}{replace(w, path='')}".encode()).hexdigest()[:24] for w in works]
    path, done = out / CHECKPOINT_FILE, {}
    out.mkdir(parents=True, exist_ok=True)
    if path.exists():
        for line in path.read_text(encoding="utf-8", errors="replace").splitlines():
            with suppress(ValueError, TypeError):  # a line torn by an interruption
                done.update(json.loads(line))
    todo = {key: work for key, work in zip(keys, works, strict=True) if key not in done}
    finished = len(works) - len(todo)
    progress(finished, len(works))
    if todo:
        with path.open("a", encoding="utf-8", buffering=1) as file:
            for key, result in as_finished(run, todo, jobs, scheduler):
                done[key] = result
                file.write(f"\n{json.dumps({key: result})}")
                file.flush()
                progress(finished := finished + 1, len(works))
    return [done[key] for key in keys]
