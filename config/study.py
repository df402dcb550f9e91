"""A study, read and checked as a whole."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from metrochoice.config import limits
from metrochoice.config.agents import agent_values, build_agent, require_progress, strengths
from metrochoice.config.arguments import as_path
from metrochoice.config.block_checks import check_blocks
from metrochoice.config.blocks import StudyBlock, resolve_block
from metrochoice.config.design import Condition, Design
from metrochoice.config.display_checks import check_drawing, image_degrees
from metrochoice.config.errors import InputError, Place, StudyError, error_in, listed
from metrochoice.config.files.images import damaged_profiles
from metrochoice.config.files.tables import clean
from metrochoice.config.files.yaml_file import Document, read_yaml
from metrochoice.config.log_columns import Row
from metrochoice.config.menu_rules import check_menu_rule
from metrochoice.config.page_pictures import picture_hashes, picture_paths, with_pages_read
from metrochoice.config.payment_terms import Terms, read_terms
from metrochoice.config.schema.agent import AgentSpec, Empirical, Variation
from metrochoice.config.schema.blocks import MenuBlock
from metrochoice.config.schema.fields import first_fault
from metrochoice.config.schema.study_file import STUDY_FORMAT, StudySpec
from metrochoice.config.stimulus_files import (
    alternative_from,
    attribute,
    numeric_attribute,
    read_stimuli,
    skipped_files,
)
from metrochoice.model.agent import Agent
from metrochoice.model.arrays import Matrix, Vector
from metrochoice.stimuli.alternative import Alternative

_FEW = 20


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A checked study. Get one from `load_study`, and a variant of it from `changed`.

    Most work needs only `name`, `ids`, `changed` and `agent`.

    Attributes:
        path: The study's file. Other files are found from its folder.
        spec: The file's keys, with every default filled in.
        alternatives: The n stimuli, in order.
        blocks: The blocks in the file's order, with their conditions worked out.
        exploration: Q over all the alternatives, of shape (n, n) and indexed [proposal, incumbent].
        image_hashes: Each picture's SHA-256, by which a session notices a changed file.
        document: The file as it was read, which gives errors their lines.
        warnings: What was passed over in reading it.
        key_labels: What is printed on this keyboard's keys, where that differs from their names.
    """

    path: Path
    spec: StudySpec
    alternatives: tuple[Alternative, ...]
    blocks: tuple[StudyBlock, ...]
    exploration: Matrix
    image_hashes: Mapping[str, str] = field(default_factory=dict)
    document: Document = field(default_factory=Document)
    warnings: tuple[str, ...] = ()
    key_labels: Mapping[str, str] = field(default_factory=dict)  # where this keyboard's differ

    def __repr__(self) -> str:
        blocks = listed(f"{block.name} ({block.spec.kind})" for block in self.blocks)
        agent = f"{self.spec.agent.model} agent" if self.spec.agent else "no agent"
        items = f"{len(self.ids)} alternatives: {listed(self.ids, 6)}"
        return f"<Study '{self.name}' | {items} | blocks: {blocks} | {agent}>"

    @property
    def name(self) -> str:
        """The study's name."""
        return self.spec.name or self.path.stem

    @cached_property
    def ids(self) -> list[str]:
        """The alternatives' ids, in the order of the stimuli."""
        return [item.id for item in self.alternatives]

    @cached_property
    def design(self) -> Design:
        """The source of μ and Q on any subset."""
        return Design(self.spec, self.alternatives)

    @cached_property
    def terms(self) -> Terms | None:
        """The terms of payment, if that is in money."""
        return read_terms(self.spec, self.alternatives, self.blocks)

    @property
    def agent_spec(self) -> AgentSpec:
        """The `agent` section, for commands that need one."""
        if self.spec.agent is None:
            example = (
                f"agent: {{model: ddm, values: {{{self.ids[0]}: 0, {self.ids[1]}: 0.5, ...}}}}"
            )
            raise error_in(self.path, f"this command needs an agent. Add one, such as: {example}")
        return self.spec.agent

    @cached_property
    def _typical_agent(self) -> Agent:
        return self._build_agent(None, 0)

    def agent(self, rng: np.random.Generator | None = None, number: int = 0) -> Agent:
        """Return the study's agent, for the functions of `metrochoice.model`.

        Args:
            rng: The source of one simulated person's variation, or None for the typical agent.
            number: That person's number in a pilot. Agents from a file are taken in turn by it.

        Raises:
            InputError: If the study has no `agent`.
        """
        spec = self.agent_spec
        if rng is None or (spec.vary == Variation() and not isinstance(spec, Empirical)):
            return self._typical_agent
        return self._build_agent(rng, number)

    def _build_agent(self, rng: np.random.Generator | None, number: int) -> Agent:
        deadlines = [block.longest_limit or 0 for block in self.blocks]
        with self.located():
            agent = build_agent(
                self.agent_spec,
                self.alternatives,
                self.path.parent,
                rng,
                number,
                coarse=self._coarse,
            )
            menus = (c for b in self.blocks if b.spec.kind == "menu" for c in b.conditions)
            check_menu_rule(self.agent_spec, {c.deadline or c.respond_by for c in menus})
            fastest = max(1, *self.agent_spec.menu_speeds)
            require_progress(agent, max(deadlines, default=0), int(10 * limits.STEPS / fastest))
        return agent

    def values(self, rng: np.random.Generator, number: int) -> Vector:
        """Return each alternative's worth to one simulated person, of shape (n,).

        Args:
            rng: A generator in the state in which `agent` was given one.
            number: As for `agent`.
        """
        given = agent_values(self.agent_spec, self.alternatives, rng, coarse=self._coarse)
        return strengths(self.agent(rng, number).rho()) if given is None else given

    @property
    def _coarse(self) -> bool:
        """Whether the pool is too large for an agent with a law for each pair."""
        drawn = any(block.spec.draw for block in self.blocks)
        return len(self.ids) > (_FEW if drawn else limits.ALTERNATIVES)

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each alternative's place among `ids`."""
        return {name: number for number, name in enumerate(self.ids)}

    @cached_property
    def truth(self) -> list[float] | None:
        """Each alternative's number in the column where more is right."""
        name = self.spec.truth
        return numeric_attribute(self.alternatives, name, ("truth",)) if name else None

    @cached_property
    def named(self) -> dict[str, StudyBlock]:
        """The blocks by name."""
        return {block.name: block for block in self.blocks}

    def keyed(self, block: StudyBlock) -> bool:
        """Say whether a menu block's places have keys, or take only the mouse.

        Args:
            block: One of `blocks`.
        """
        keys, own = self.spec.keys, block.spec
        too_many = not keys.menu and max(block.sizes) > len(keys.for_menus)
        return isinstance(own, MenuBlock) and not (
            own.mouse_only or own.reveal or own.equal_effort or too_many
        )

    def condition_of(self, row: Row) -> Condition | None:
        """Return the condition that a logged decision belongs to, or None if it fits none.

        Args:
            row: The decision's `final` row of `trials.csv`, by column.
        """
        block, names = self.named[str(row["block"])], list(map(clean, str(row["menu"]).split("|")))
        default, named = row.get("default"), (row["choice"], row.get("default"), *names)
        if not all(name in names and name in self.numbers for name in named if name is not None):
            return None
        members = tuple(sorted({self.numbers[name] for name in names}))
        like = block.condition_like(members, row["deadline"], row.get("respond_by"))
        marked = {bool(getattr(part.spec, "default", None)) for part in block.parts}
        if like is None or bool(default) not in marked:
            return None
        own = self.design.among(like, members)
        return self.design.with_default(own, self.numbers[str(default)]) if default else own

    def located(self) -> AbstractContextManager[None]:
        """Return a context in which a fault at a key gets this study's file and line."""
        return _located(self.path, self.document)

    def resolved(self) -> dict[str, Any]:
        """Return the study as JSON, with its stimuli listed and every default filled in."""
        return self.spec.model_dump(mode="json")

    def changed(self, **keys: Any) -> "Study":
        """Return a checked copy with some top-level keys replaced. The file is not changed.

        Args:
            **keys: New values as a study file has them, such as `agent={"model": "luce"}`.

        Raises:
            InputError: If the result is not a valid study.
        """
        study = restore_study(self.resolved() | keys, self.path)
        return replace(study, image_hashes=self.image_hashes)


def _describe(place: Place) -> str:
    return " > ".join(f"item {part + 1}" if isinstance(part, int) else part for part in place)


@contextmanager
def _located(path: Path, document: Document) -> Iterator[None]:
    """Turn a fault at a key into an error that names the file and the line."""
    try:
        yield
    except StudyError as fault:
        where = f"{_describe(fault.place)}: " if fault.place else ""
        raise error_in(path, where + fault.message, document.line_of(fault.place)) from None


def _validate(data: Any) -> StudySpec:
    if not isinstance(data, dict):
        cure = "It needs the keys stimuli and blocks; `metrochoice init` writes an example."
        raise StudyError((), f"this is not a study file. {cure}")
    if str(data.get("format", STUDY_FORMAT)) != str(STUDY_FORMAT):
        cure = "Upgrade Metrochoice, or correct the number."
        raise StudyError(("format",), f"this version reads study format {STUDY_FORMAT}. {cure}")
    try:
        return StudySpec.model_validate(data)
    except ValidationError as error:
        raise first_fault(error, data) from None


def _assemble(path: Path, spec: StudySpec) -> Study:
    alternatives = tuple(
        alternative_from(entry, path.parent)
        for entry in spec.stimuli
        if isinstance(entry, dict) and "id" in entry
    )
    if len(alternatives) < 2:
        raise StudyError(("stimuli",), "the stored study lists no stimuli. Restore it from a copy.")
    design = Design(spec, alternatives)
    blocks: dict[str, StudyBlock] = {}
    for number in range(len(spec.blocks)):
        block = resolve_block(design, number)
        if block.name in blocks:
            message = f"two blocks are called '{block.name}'. Rename one."
            raise StudyError(("blocks", number, "name"), message)
        blocks[block.name] = block
    check_blocks(spec, list(blocks.values()))
    for name in spec.display.attributes:
        attribute(alternatives, name, ("display", "attributes"))
    if spec.display.alt_text:
        attribute(alternatives, spec.display.alt_text, ("display", "alt_text"))
    image_degrees(spec, alternatives)
    if spec.truth:
        numeric_attribute(alternatives, spec.truth, ("truth",))
    read_terms(spec, alternatives, list(blocks.values()))
    exploration = design.exploration(range(len(alternatives)))
    return Study(path, spec, alternatives, tuple(blocks.values()), exploration)


def load_study(path: str | PathLike[str]) -> Study:
    """Read and check a study.

    Args:
        path: A study file, or a folder that holds `study.yaml`.

    Returns:
        The study, which `pilot`, `predict` and `power` take.

    Raises:
        InputError: If the file or its stimuli are at fault. The message gives the line.
    """
    file = as_path("The study", path)
    if file.is_dir():
        file /= "study.yaml"
    document = read_yaml(file)
    with _located(file, document):
        spec = with_pages_read(_validate(document.data), file.parent)
        entries, hashes = read_stimuli(spec, file.parent)
        hashes |= picture_hashes(spec, file.parent)
        images = [entry["image"] for entry in entries if entry.get("image")] + picture_paths(spec)
        warnings = (
            *skipped_files(spec, file.parent),
            *damaged_profiles(file.parent / image for image in images),
        )
        check_drawing(spec, file.parent)
        spec = spec.model_copy(update={"stimuli": entries, "name": spec.name or file.stem})
        study = replace(
            _assemble(file, spec), image_hashes=hashes, document=document, warnings=warnings
        )
    if spec.agent is not None:
        study.agent()
    return study


def as_study(study: Study | str | PathLike[str]) -> Study:
    """Return a study as it is, or else load it from its path."""
    if not isinstance(study, Study | str | PathLike):
        kind = type(study).__name__
        raise InputError(f"study: a {kind} is no study. Give a study file's path, or a Study.")
    return study if isinstance(study, Study) else load_study(study)


def restore_study(resolved: Any, path: Path) -> Study:
    """Return a study from `Study.resolved`, reading no other file. `path` is for messages."""
    with _located(path, Document()):
        return _assemble(path, _validate(resolved))
