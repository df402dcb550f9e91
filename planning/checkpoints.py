"""Runs simulations on this machine's cores or on a Dask cluster, and remembers those done."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import TypeVar

from metrochoice.analysis.data import Record
from metrochoice.analysis.statistics.workers import as_finished
from metrochoice.config.progress import OnProgress
from metrochoice.config.schema.agent import Empirical
from metrochoice.config.study import Study
from metrochoice.planning.replicate import Replicate
from metrochoice.planning.scoring import Scoring

_CHECKPOINT_FILE = "finished.jsonl"
_METHODS = "verdict"  # change this when a test or a fit changes, to set stored results aside

Work = TypeVar("Work", Replicate, Scoring)


@dataclass(frozen=True)
class Workers:
    """Where simulations run. Those that are finished are kept in `out`, if there is one."""

    out: Path | None
    jobs: int | None
    scheduler: str | None
    progress: OnProgress

    def run_all(
        self, run: Callable[[Work], Record], works: Sequence[Work], study: Study
    ) -> list[Record]:
        """Return the result of each unit of work on designs of `study`."""
        salt = metadata.version("metrochoice") + _METHODS + _agents_read(study)
        texts = (f"{salt}{replace(work, path='')}" for work in works)
        keys = [hashlib.sha256(text.encode()).hexdigest()[:24] for text in texts]
        done = self._recall()
        todo = {key: work for key, work in zip(keys, works, strict=True) if key not in done}
        finished = len(works) - len(todo)
        self.progress(finished, len(works))
        for key, result in as_finished(run, todo, self.jobs, self.scheduler) if todo else ():
            done[key] = result
            self._keep(key, result)
            self.progress(finished := finished + 1, len(works))
        return [done[key] for key in keys]

    def _recall(self) -> dict[str, Record]:
        done: dict[str, Record] = {}
        if self.out:
            self.out.mkdir(parents=True, exist_ok=True)
            if (path := self.out / _CHECKPOINT_FILE).exists():
                for line in path.read_text(encoding="utf-8", errors="replace").splitlines():
                    with suppress(ValueError, TypeError):  # a line torn by an interruption
                        done.update(json.loads(line))
        return done

    def _keep(self, key: str, result: Record) -> None:
        if self.out:
            with (self.out / _CHECKPOINT_FILE).open("a", encoding="utf-8") as file:
                file.write(f"\n{json.dumps({key: result})}")


def _agents_read(study: Study) -> str:
    """Return the hash of any file of agents, on which results depend as they do on the study."""
    if not isinstance(spec := study.agent_spec, Empirical):
        return ""
    return hashlib.sha256((study.path.parent / spec.file).read_bytes()).hexdigest()
