"""What a browser is told of one person: their schedule, how far they have got, and their ending."""

import hashlib
from collections import Counter, defaultdict
from urllib.parse import quote

from metrochoice.config.errors import InputError
from metrochoice.config.ratings import value_blocks
from metrochoice.config.schema.fields import as_list
from metrochoice.config.schema.online import Online
from metrochoice.config.study import Study
from metrochoice.experiment.schedule import Stream, stream
from metrochoice.experiment.script import Script
from metrochoice.experiment.session_progress import Progress
from metrochoice.experiment.stage import Notice
from metrochoice.experiment.trials.form import admissions
from metrochoice.experiment.trials.quiz import tries_passed
from metrochoice.experiment.web.description import pages
from metrochoice.experiment.web.shown import Json
from metrochoice.model.stopping import Counted

_KNOWN_DRAWS = "39b4d3089b108c6a"


def require_known_draws() -> None:
    """Refuse a NumPy whose draws are not those that `client/random.js` repeats."""
    rng = stream(2**40 + 7, Stream.DRAWS, 3, 1)
    drawn = [rng.permutation(40), rng.choice(900, 30, replace=False), rng.integers(2, size=9)]
    text = repr([*(part.tolist() for part in drawn), float(rng.random())])
    if hashlib.sha256(text.encode()).hexdigest()[:16] != _KNOWN_DRAWS:
        raise InputError(
            "This version of NumPy draws other random numbers than a browser would, so no session "
            "could be checked. Upgrade Metrochoice, or install an earlier NumPy 2."
        )


def _order(study: Study, info: Json) -> list[int]:
    names = list(study.named)
    return [names.index(name) for name in info["block_order"]]


def plan(study: Study, info: Json) -> Json:
    """Return what fixes a schedule.

    Under a counted rule, each decision has its N, and the state in which that leaves its generator.
    """
    order, seed, counts = _order(study, info), info["seed"], defaultdict(list)
    for number in order:
        block = study.blocks[number]
        stop = block.conditions[0].process.stop if block.spec.kind == "chain" else None
        for decision in range(block.decisions) if isinstance(stop, Counted) else ():
            assert isinstance(stop, Counted)
            rng = stream(seed, Stream.DECISION, number, 0, decision + 1)
            last = int(stop.draw(rng, 1)[0])
            counts[number].append([last, hex(rng.bit_generator.state["state"]["state"])])
    sources = value_blocks(study.spec, study.blocks, info["group"])
    return {
        "seed": seed,
        "order": order,
        "sources": [study.blocks.index(block) for block in sources],
        "counts": counts,
    }


def resumption(study: Study, info: Json, progress: Progress) -> Json:
    """Return how far a session has got. It holds no answer but ratings that draws still need."""
    order, done = _order(study, info), Counter(key[0] for key in progress.done)
    blocks = [study.blocks[number] for number in order]
    reached = max((k for k, block in enumerate(blocks) if done[block.name]), default=0)
    ratings = defaultdict(list)
    if any(block.uses_ratings for block in blocks[reached:]):
        sources = {one.name for one in value_blocks(study.spec, study.blocks, info["group"])}
        for row in progress.ends:
            if row["event"] == "rating" and row["block"] in sources:
                ratings[study.numbers[str(row["item"])]].append(float(row["rating"] or 0))
    return {
        "started": progress.rows > 0,
        "consent": bool(info["consent"]),
        "done": [done[name] for name in study.named],
        "shown": [progress.shown[name] for name in study.named],
        "ratings": ratings,
        "answers": {},
    }


def quiz_results(study: Study, progress: Progress) -> dict[int, list[bool]]:
    """Say whether each try was passed, and each question of a form, by the block's number."""
    marks = {"quiz": tries_passed, "form": admissions}
    marked = (pair for pair in enumerate(study.blocks) if pair[1].spec.kind in marks)
    return {number: marks[block.spec.kind](block, progress) for number, block in marked}


def plain_closing(study: Study, status: str, *between: Notice) -> list[Json]:
    """Return the last pages of a session, less any that tell of its payment."""
    script = Script(study)
    notices = [*as_list(script.dismissals.get(status)), *between, *script.farewell]
    if status == "declined":
        notices = [script.declined]
    return [page for notice in notices for page in pages(script, notice)]


def address_for(online: Online, status: str, participant: str) -> str | None:
    """Return where a participant is sent after an ending."""
    address: str | None = getattr(online, status)
    return address and address.replace("{participant}", quote(participant, safe=""))
