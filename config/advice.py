"""What is allowed in a study, but is likely to disappoint its author."""

from collections.abc import Iterator

from metrochoice.config.errors import listed
from metrochoice.config.ratings import may_be_unrated, value_blocks
from metrochoice.config.schema.blocks import MenuBlock
from metrochoice.config.study import Study


def _easier_to_keep(menus: MenuBlock) -> bool:
    return bool(menus.default) and (menus.keeps_by_key or menus.revise)


def remarks_on(study: Study) -> Iterator[str]:
    """Yield the notes that `check` prints."""
    spec, blocks = study.spec, [block for block in study.blocks if not block.spec.practice]
    kinds = {block.spec.kind for block in blocks}
    if "pairs" not in kinds:
        yield "With no pairs block, ρ will rest on the chains alone, or be unknown."
    if "menu" not in kinds:
        yield "With no menu block, nothing tests whether people choose this way unprompted."
    unrated = {
        block.name: None
        for group in spec.groups or [""]
        if (sources := value_blocks(spec, study.blocks, group))
        for block in blocks
        if block.is_for(group) and block.spec.kind in ("pairs", "menu")
        if may_be_unrated(block, sources)
    }
    if unrated:
        yield (
            f"Alternatives that a person has not rated can appear in: {listed(unrated)}. "
            "`compare` cannot use ratings for those trials."
        )
    if spec.display.drawing:
        yield (
            f"The alternatives are drawn by {spec.display.drawing}, which was not run. To see "
            "them, use `run` or `pilot --show`, with --allow-code."
        )
    paid = study.terms.blocks if study.terms else {b.name for b in blocks if spec.payment}
    for block in blocks:
        if isinstance(block.spec, MenuBlock) and block.spec.revise and block.name not in paid:
            yield f"'{block.name}' is not paid, so nothing rewards keeping the favourite selected."
        if isinstance(block.spec, MenuBlock) and _easier_to_keep(block.spec):
            cure = "Add equal_effort: true and layout: ring, or for keys, keep_key: false."
            if block.spec.revise:
                cure = "With revise, only leaving out the default avoids that."
            yield (
                f"In '{block.name}', keeping the default takes less movement than switching, "
                f"which can imitate its pull on choice. {cure}"
            )
        if getattr(block.spec, "bid", False) and not (study.terms and block.name in paid):
            yield f"The bids in '{block.name}' are not settled, as it is not paid in money."
    for group in spec.groups or ():
        if paid and not any(block.name in paid and block.is_for(group) for block in blocks):
            yield f"The group '{group}' has no block from which a decision is drawn for payment."
