"""Which models take part."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from metrochoice.analysis.comparison.findings import ALGORITHM
from metrochoice.analysis.comparison.fitting.given_looks import looked_in
from metrochoice.analysis.comparison.fitting.preparation import LEAST_TRIALS
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.analysis.comparison.footing import Footing
from metrochoice.analysis.comparison.looks.evidence import Looks
from metrochoice.analysis.comparison.looks.metropolis_looks import MetropolisFromLooks
from metrochoice.analysis.comparison.pooling.population import LEAST_PEOPLE
from metrochoice.analysis.comparison.running import with_times
from metrochoice.config.arguments import several, words
from metrochoice.config.errors import InputError, suggest
from metrochoice.model.choice import GIVEN_LOOKS, MODELS
from metrochoice.model.choice.ddm import PairDdm
from metrochoice.model.choice.logit import Logit, LogitByCondition
from metrochoice.model.choice.timed_pass import TimedPass
from metrochoice.model.choice_model import ChoiceModel

Names = str | Iterable[str]
"""A list of names, or one text with commas between them."""

Known = Mapping[str, ChoiceModel]

ALL, NONE = "all", "none"


def _named(name: str, known: Known, flag: str) -> ChoiceModel:
    if (plain := name.casefold().replace("normaliz", "normalis").replace("-", "_")) in known:
        return known[plain]
    if plain == MetropolisFromLooks.name:
        raise InputError(f"{flag}: {plain} is compared only with --looks and --places.")
    if name not in known:
        raise InputError(f"{flag}: there is no model '{name}'. {suggest(name, [*known, ALL])}")
    return known[name]


def built_in(looks: Looks | None, footing: Footing) -> Known:
    """Return the models that can be named."""
    known = dict(MODELS) | ({MetropolisFromLooks.name: MetropolisFromLooks(looks)} if looks else {})
    return {name: footing.model(model) for name, model in known.items()} | GIVEN_LOOKS


def _have_looks(people: Sequence[Trials]) -> bool:
    return any(looked_in(one) is not None for one in people)


def _asked_for(asked: object, people: Sequence[Trials], known: Known) -> list[ChoiceModel]:
    """`all` leaves out a model where the design gives it nothing that another lacks."""
    varied = any(len(set(one.conditions)) > 1 or one.menus.cues for one in people)
    started = any(
        np.isfinite(one.menus.deadline).any() or "default" in one.menus.cues for one in people
    )
    needed = {LogitByCondition.name: varied, TimedPass.name: started}
    needed |= dict.fromkeys(GIVEN_LOOKS, _have_looks(people))
    found: dict[str, ChoiceModel] = {}
    for one in (
        words("models", asked)
        if isinstance(asked, str)
        else several(ALL if asked is None else asked)
    ):
        if one == ALL:
            models = [model for name, model in known.items() if needed.get(name, True)]
        elif isinstance(one, str):
            models = [_named(one, known, "--models")]
        elif isinstance(one, ChoiceModel) and isinstance(getattr(one, "name", None), str):
            models = [one]
        else:
            raise InputError(f"{one!r} is no model. Give a name, or a ChoiceModel that has a name.")
        for model in models:
            if found.setdefault(model.name, model) is not model:
                raise InputError(f"Two models are called '{model.name}'. Rename one.")
    if not found:
        raise InputError(f"--models names none. {suggest('', known)}")
    return list(found.values())


def contestants(
    asked: object, people: Sequence[Trials], known: Known
) -> tuple[list[ChoiceModel], list[ChoiceModel]]:
    """Return the models of choices alone, and those that are given each trial's looks.

    If none of the first kind is named, the logit serves. If none of the second is, all do.
    """
    found, looked = _asked_for(asked, people, known), _have_looks(people)
    alone, given = ([one for one in found if one.uses_looks == kind] for kind in (False, True))
    if given and not looked:
        raise InputError(
            f"--models: {given[0].name} needs each trial's looks, and nobody has {LEAST_TRIALS} "
            "trials with looks. Give them with --looks FILE, with a column 'trial' in both tables."
        )
    taken = {one.name for one in found}
    usual = [one for name, one in GIVEN_LOOKS.items() if looked and name not in taken]
    if not alone and Logit.name in taken:
        raise InputError(f"Two models are called '{Logit.name}'. Rename one.")
    return alone or [known[Logit.name]], given or usual


def to_pool(
    asked: Names | None, models: Sequence[ChoiceModel], people: Sequence[Trials], others: Known
) -> list[ChoiceModel]:
    """By default, the algorithm, the logit and the DDM, where there are enough people for them."""
    known, names = {model.name: model for model in models}, words("population", asked)
    paired = sum(with_times(one, only_pairs=True) is not None for one in people) >= LEAST_PEOPLE
    if asked is None:
        names = [n for n in (ALGORITHM, "logit") if n in known and len(people) >= LEAST_PEOPLE]
    elif ALL in names:
        names = list(known)
    if paired and (asked is None or ALL in words("population", asked)):
        names.append(PairDdm.name)
    known = {PairDdm.name: PairDdm(), **others, **known}
    found = [_named(name, known, "--population") for name in names if name != NONE]
    for model in (one for one in found if one.uses_looks):
        raise InputError(f"--population: {model.name} is given looks, and cannot be pooled.")
    return found
