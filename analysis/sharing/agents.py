"""Participants' estimated laws, in the form that an `empirical` agent reads."""

from collections.abc import Sequence

from metrochoice.analysis.data import Person, Record
from metrochoice.analysis.estimates.predictions import Predictor
from metrochoice.config import limits
from metrochoice.model.batch import CUT

AGENTS_FILE = "agents.json"


def stored_agents(people: Sequence[Person]) -> Record:
    """Return each timed participant's weighted comparisons. Unseen pairs are filled in."""
    agents = []
    for person in people:
        if person.size > limits.ALTERNATIVES:
            continue
        if not person.timed or (person.comparisons["outcome"] == CUT).all():
            continue
        replays = Predictor(person).own_kernels().replays
        comparisons = [
            {"incumbent": person.ids[j], "proposal": person.ids[i], "accepted": accepted}
            | {"time": round(time, 6), "weight": weight}
            for i, j, accepted, time, weight in zip(
                *(part.tolist() for part in replays[1:]), strict=True
            )
        ]
        agents.append({"id": person.id, "simulated": person.simulated, "comparisons": comparisons})
    return {"format": 1, "participants": agents}
