"""What a study's settings oblige it to tell people: how they are paid, and each block's rules."""

from metrochoice.config.blocks import StudyBlock
from metrochoice.config.payment_terms import exact
from metrochoice.config.schema.blocks import ChoiceBlock, MenuBlock
from metrochoice.config.study import Study

Sentences = dict[str, dict[str, str]]
"""Keys of `text`, in the order in which they are said, each with what fills its blanks."""


def payment_sentences(study: Study) -> Sentences:
    """Return how payment is decided. Amounts are bare numbers."""
    terms = study.terms
    if terms is None:
        return {"pay_choice": {}} if study.spec.payment else {}
    needed = {
        "pay_fee": terms.spec.fee,
        "pay_choice": terms.blocks,
        "pay_lottery" if terms.chances else "pay_prize": terms.prizes,
        "pay_rate": terms.spec.rate != 1,
        "pay_loss": terms.prizes and min(terms.prizes) < 0,
    }
    fee, rate = terms.rounded(exact(terms.spec.fee)), exact(terms.spec.rate).normalize()
    rate = terms.rounded(rate) if terms.rounded(rate) == rate else rate
    return {key: {"fee": f"{fee:f}", "rate": f"{rate:f}"} for key in needed if needed[key]}


def time_sentences(study: Study, block: StudyBlock) -> Sentences:
    """Return a block's time limits, and what a miss costs."""
    spec, window = block.spec, study.spec.timing.response_window
    limits = {one.deadline or one.respond_by or 0 for one in block.conditions} - {0}
    if spec.kind == "pairs" and (given := [one for one in (block.longest_limit, window) if one]):
        limits = {min(given)}
    said: Sentences = {}
    revised = isinstance(spec, MenuBlock) and spec.revise
    looks = spec.kind == "menu" and not revised and any(one.deadline for one in block.conditions)
    name = "rule_look" if looks else "rule_limit"
    if len(limits) == 1:
        said[name] = {"seconds": f"{min(limits):g}"}
    elif limits:
        said[f"{name}s"] = {"least": f"{min(limits):g}", "most": f"{max(limits):g}"}
    if spec.kind == "chain" and window:
        said["rule_window"] = {"seconds": f"{window:g}"}
    if miss := _miss(block, timed=bool(limits)):
        said[miss] = {}
        if study.terms and block.name in study.terms.blocks:
            said["rule_miss_paid"] = {}
    if revised and block.name in _paid_blocks(study):
        said["rule_moment"] = {}
    return said


def _real_blocks(study: Study) -> set[str]:
    choices = (one for one in study.blocks if isinstance(one.spec, ChoiceBlock))
    return {one.name for one in choices if not one.spec.practice}


def _paid_blocks(study: Study) -> set[str]:
    if study.terms:
        return set(study.terms.blocks)
    return _real_blocks(study) if study.spec.payment else set()


def _miss(block: StudyBlock, *, timed: bool) -> str | None:
    spec = block.spec
    if not isinstance(spec, MenuBlock):
        return "rule_miss" if spec.kind == "pairs" and timed else None
    if spec.revise:
        marked = all(getattr(part.spec, "default", None) for part in block.parts)
        return None if marked else "rule_unselected"
    if spec.respond_by or spec.answer_within:
        return "rule_miss_default" if spec.default else "rule_miss"
    return None


def rule_sentences(study: Study, block: StudyBlock) -> Sentences:
    """Return a block's length, its limits, and whether it is paid if only some blocks are."""
    if not isinstance(block.spec, ChoiceBlock):
        return {}
    said = {"rule_count": {"count": str(block.decisions)}} | time_sentences(study, block)
    if block.longest_limit and not block.spec.practice:
        said["rule_pause"] = {}
    real, paid = _real_blocks(study), _paid_blocks(study)
    if paid and block.name not in paid:
        said["rule_unpaid"] = {}
    elif paid and real - paid:
        said["rule_paid"] = {}
    return said
