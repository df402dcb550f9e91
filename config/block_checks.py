"""Checks that span a study's blocks, so that nothing can fail in the middle of a session."""

from collections.abc import Sequence

from metrochoice.config import limits
from metrochoice.config.blocks import StudyBlock, require_supply
from metrochoice.config.errors import Place, StudyError, listed, suggest
from metrochoice.config.ratings import may_be_unrated, surely_rated, value_blocks
from metrochoice.config.schema.blocks import MenuBlock, RatingBlock
from metrochoice.config.schema.fields import as_list
from metrochoice.config.schema.forms import FormBlock
from metrochoice.config.schema.study_file import StudySpec

_SCALE_KEYS = ("left", "right", "backspace", "comma", "period", "minus")


def require_names(names: Sequence[str], known: Sequence[str], what: str, place: Place) -> None:
    """Refuse a name that is not among those known."""
    for name in names:
        if name not in known:
            raise StudyError(place, f"there is no {what} '{name}'. {suggest(name, known)}")


def swapped(spec: StudySpec, blocks: Sequence[StudyBlock]) -> list[StudyBlock]:
    """Return those of `blocks` whose order is counterbalanced."""
    if isinstance(spec.counterbalance, list):
        return [block for block in blocks if block.name in spec.counterbalance]
    choices = (block for block in blocks if block.spec.kind in ("pairs", "chain", "menu"))
    return [block for block in choices if spec.counterbalance and not block.spec.practice]


def check_blocks(spec: StudySpec, blocks: Sequence[StudyBlock]) -> None:
    """Raise `StudyError` unless every group can do its blocks, in every order."""
    if (total := sum(block.decisions for block in blocks)) > limits.DECISIONS:
        cure = f"The limit is {limits.DECISIONS:,}: lower repeats or decisions, or add a draw."
        raise StudyError(("blocks",), f"a session would have {total:,} decisions. {cure}")
    if isinstance(spec.counterbalance, list):
        require_names(spec.counterbalance, [b.name for b in blocks], "block", ("counterbalance",))
    ratings = [block.name for block in blocks if block.spec.kind == "rating"]
    require_names(as_list(spec.values_from), ratings, "rating block", ("values_from",))
    groups = spec.groups or []
    if len(set(groups)) < len(groups):
        raise StudyError(("groups",), "a group is listed twice. Remove one.")
    for number, block in enumerate(blocks):
        _check_block(spec, block, ("blocks", number))
    for group in groups or [""]:
        if not (own := [block for block in blocks if block.is_for(group)]):
            raise StudyError(("groups",), f"'{group}' has no block. Give it one, or remove it.")
        sources = value_blocks(spec, blocks, group)
        if len({_scale(block).points for block in sources}) > 1:
            raise StudyError(("values_from",), "these blocks differ in scale. Name only one.")
        for block in (block for block in own if block.uses_ratings):
            for k, part in enumerate(block.parts):
                place: Place = ("blocks", blocks.index(block), *(("mix", k) if block.mixed else ()))
                place = (*place, "draw" if part.spec.draw else "default")
                if part.uses_ratings:
                    _require_earlier(spec, own, block, sources, place)
                    _check_against_ratings(part, sources, place)


def _scale(block: StudyBlock) -> RatingBlock:
    assert isinstance(block.spec, RatingBlock)
    return block.spec


def _check_block(spec: StudySpec, block: StudyBlock, place: Place) -> None:
    own = block.spec
    if own.groups and not spec.groups:
        cure = "List them at the top of the file, such as groups: [a, b]."
        raise StudyError((*place, "groups"), f"the study has no groups. {cure}")
    require_names(own.groups or [], spec.groups or [], "group", (*place, "groups"))
    if getattr(own, "feedback", False) and not spec.truth:
        cure = "Name the column in which more is right, under truth."
        raise StudyError((*place, "feedback"), f"the study has no right answers. {cure}")
    if getattr(own, "feedback", False) and not spec.timing.feedback:
        fault = "timing > feedback is 0, so it would never show"
        raise StudyError((*place, "feedback"), f"{fault}. Raise that, or remove this.")
    marked = isinstance(own, MenuBlock) and own.default and own.keeps_by_key
    if marked and spec.keys.next in spec.keys.for_menus[: max(block.sizes)]:
        fault = f"'{spec.keys.next}' would both keep the default and choose a place"
        raise StudyError(("keys",), f"{fault}. Change next or menu.")
    typed = isinstance(own, FormBlock | RatingBlock)
    if typed and spec.keys.quit not in ("escape", "tab"):
        fault = f"the key '{spec.keys.quit}' is needed for answers in '{block.name}'"
        raise StudyError(("keys", "quit"), f"{fault}. Use escape.")
    questions = own.questions if isinstance(own, FormBlock) else []
    scaled = isinstance(own, RatingBlock) or any(one.scale for one in questions)
    if scaled and (spec.keys.next in _SCALE_KEYS or spec.keys.next[-1].isdigit()):
        fault = f"'{spec.keys.next}' would both change and confirm an answer in '{block.name}'"
        raise StudyError(("keys", "next"), f"{fault}. Use space or return.")


def _require_earlier(
    spec: StudySpec,
    own: Sequence[StudyBlock],
    block: StudyBlock,
    sources: Sequence[StudyBlock],
    place: Place,
) -> None:
    if not sources:
        cure = "Put a rating block before it, for every group that does it."
        raise StudyError(place, f"this depends on the person's ratings. {cure}")
    moving = swapped(spec, own)

    def places(one: StudyBlock) -> list[int]:
        return [own.index(other) for other in (moving if one in moving else [one])]

    for source in sources:
        if max(places(source)) >= min(places(block)):
            fault = f"this depends on the ratings in '{source.name}', which may come after it"
            raise StudyError(place, f"{fault}. Put them first, and do not counterbalance them.")


def _check_against_ratings(block: StudyBlock, sources: Sequence[StudyBlock], place: Place) -> None:
    if may_be_unrated(block, sources):
        cure = "Rate all of them, or draw the menus."
        raise StudyError(place, f"some of this block's alternatives may not be rated. {cure}")
    if block.spec.draw:
        rated = f"in {listed(one.name for one in sources)} (values_from) a person is sure to rate"
        require_supply(block, surely_rated(block, sources), place, rated)
    scale, draw = _scale(sources[0]).points, block.draw
    ends = f"the ratings run from {scale.low:g} to {scale.high:g}"
    if (widest := max(as_list(draw.gap), default=0)) > scale.high - scale.low:
        raise StudyError((*place, "gap"), f"{ends}, so none differ by {widest:g}. Lower it.")
    if draw.min_rating is not None and draw.min_rating > scale.high:
        raise StudyError((*place, "min_rating"), f"{ends}, so none can reach this. Lower it.")
