"""A person's values: their mean ratings, which steer draws and go to the analysis."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean

from metrochoice.config.blocks import StudyBlock
from metrochoice.config.log_columns import Row
from metrochoice.config.schema.fields import as_list
from metrochoice.config.schema.study_file import StudySpec


def value_blocks(
    spec: StudySpec, blocks: Sequence[StudyBlock], group: str | None
) -> list[StudyBlock]:
    """Return those of a group's blocks that `values_from` names, or else its first ratings."""
    own = [block for block in blocks if block.spec.kind == "rating" and block.is_for(group)]
    if names := as_list(spec.values_from):
        return [block for block in own if block.name in names]
    return [block for block in own if not block.spec.practice][:1]


def mean_ratings(rows: Iterable[Row], sources: Sequence[StudyBlock]) -> dict[str, float]:
    """Return the mean rating in some blocks, by id."""
    names, given = {block.name for block in sources}, defaultdict(list)
    for row in rows:
        if row["event"] == "rating" and row["block"] in names:
            given[str(row["item"])].append(float(row["rating"] or 0))
    return {item: round(fmean(ratings), 9) for item, ratings in given.items()}


def surely_rated(block: StudyBlock, sources: Sequence[StudyBlock]) -> int:
    """Return how many of a block's alternatives every person will have rated."""
    pool = set(block.members)
    whole = {item for one in sources if not one.draw.sample for item in one.members}
    sampled = (one.own_pool - len(set(one.members) - pool) for one in sources)
    return max(len(pool & whole), *sampled, 0)


def may_be_unrated(block: StudyBlock, sources: Sequence[StudyBlock]) -> bool:
    """Say whether a block can show an alternative that the person does not rate."""
    if block.mixed:
        return any(may_be_unrated(part, sources) for part in block.mixed)
    if block.uses_ratings and block.spec.draw:
        return False
    within = (one.members == block.members and one.own_pool >= block.own_pool for one in sources)
    return not any(within) and surely_rated(block, sources) < len(block.members)
