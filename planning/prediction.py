"""What a study's agent would choose in each condition: `predict`, and its results."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import permutations
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from metrochoice.analysis.data import Record
from metrochoice.analysis.findings import Rows
from metrochoice.analysis.report.base import Report
from metrochoice.analysis.report.figures import GREY, SERIES, Drawing, panels, short
from metrochoice.analysis.report.files import results_json
from metrochoice.analysis.report.text import NOTHING, Columns, Part, Prose
from metrochoice.config import limits
from metrochoice.config.arguments import real, whole
from metrochoice.config.blocks import StudyBlock
from metrochoice.config.design import Condition
from metrochoice.config.errors import error_in
from metrochoice.config.study import Study, as_study
from metrochoice.experiment.behaviour import Behaviour, behaviour_in, over_sides
from metrochoice.model import chain, exact, kernel
from metrochoice.model.arrays import Matrix, Vector
from metrochoice.model.exploration import is_nice

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ACCURATE = 5e-5  # a smaller error does not show in four decimals
_SHARES = {"choice": "Choice", "choice_se": "SE", "stationary": "π", "time_weighted": "π*"}
_PANELS = 8


def predict(
    study: Study | str | PathLike[str],
    *,
    simulate: int | None = None,
    seed: int = 0,
    within: float | None = None,
    curve: int | None = None,
) -> "StudyPrediction":
    """Return what the study's typical agent would choose in each chain and menu block.

    For an agent and a process with no study file, use `metrochoice.model.predict`.

    Args:
        study: A study with an `agent`, or the path of its file or folder.
        simulate: Run this many decisions in each condition, and give standard errors. By default
            the choices are computed exactly.
        seed: The same seed gives the same simulated decisions.
        within: Also find the deadline from which choice stays this near π*, in total variation.
        curve: Also give the algorithm's choice at this many equal steps up to each deadline, and
            a figure of it.

    Raises:
        InputError: If the study or an argument is at fault.
    """
    simulate = None if simulate is None else whole("simulate", simulate, 2, 10**10)
    within = None if within is None else real("within", within, 1e-4, 1)
    curve = None if curve is None else whole("curve", curve, 1, 10_000)
    seed, study = whole("seed", seed, 0), as_study(study)
    spec, window = study.agent_spec, study.spec.timing.response_window
    if len(study.ids) > limits.ALTERNATIVES:
        fault = f"predictions are for at most {limits.ALTERNATIVES} alternatives"
        raise error_in(study.path, f"{fault}. Use `pilot` to see what the agent does.")
    agent, rng = over_sides(study.agent(), spec), np.random.default_rng(seed)
    blocks = []
    for block in study.blocks:
        for condition in [] if _why_not(study, block) else _with_defaults(study, block):
            behaviour = behaviour_in(condition, block.spec.kind, agent, spec)
            menu = [study.ids[member] for member in condition.members]
            entry = {"name": block.name, "kind": block.spec.kind, "menu": menu}
            entry_rest = _describe(condition, behaviour, menu, simulate, rng)
            blocks.append(
                entry | entry_rest | _over_time(condition, behaviour, menu, within, curve)
            )
    rho, mean_rt = agent.rho(window), agent.mean_rt(window)
    pairs = [
        {
            "incumbent": study.ids[j],
            "proposal": study.ids[i],
            "rho": float(rho[i, j]),
            "mean_rt": float(mean_rt[i, j]),
        }
        for j, i in permutations(range(agent.size), 2)
    ]
    skipped = [
        {"name": one.name, "reason": why} for one in study.blocks if (why := _why_not(study, one))
    ]
    properties = _properties(rho, study.ids)
    record = {"blocks": blocks, "skipped": skipped, "kernel": pairs, "properties": properties}
    return StudyPrediction(record, within, simulated=simulate is not None)


def _why_not(study: Study, block: StudyBlock) -> str | None:
    if block.conditions and (block.spec.draw or block.uses_ratings):
        return "its menus or defaults differ from person to person"
    if any(condition.respond_by for condition in block.conditions):
        return "under respond_by the agent chooses when to stop"
    if block.spec.kind == "menu" and study.agent_spec.screen_aversion:
        return "with screen_aversion, Q changes with the places in each decision"
    return None


def _with_defaults(study: Study, block: StudyBlock) -> list[Condition]:
    if (rule := getattr(block.spec, "default", None)) is None:
        return list(block.conditions)
    return [
        study.design.with_default(condition, item)
        for condition in block.conditions
        for item in condition.members
        if rule in ("random", study.ids[item])
    ]


def _named(menu: list[str], values: Vector | None) -> dict[str, float] | None:
    return None if values is None else dict(zip(menu, values.tolist(), strict=True))


def _describe(
    condition: Condition,
    behaviour: Behaviour,
    menu: list[str],
    simulate: int | None,
    rng: np.random.Generator,
) -> Record:
    process, agent = behaviour.process, behaviour.agent
    result: Record
    if simulate:
        run = behaviour.simulate(simulate, rng)
        result = {"choice": _named(menu, run.choice), "choice_se": _named(menu, run.choice_se)}
        result |= {"mean_time": run.mean_time, "mean_time_se": run.mean_time_se}
    else:
        own = behaviour.predict()
        result = {"choice": _named(menu, own.choice), "mean_time": own.mean_time}
        result["numerical_error"] = own.error
    transition, window = exact.transition_of(process, agent), process.response_window
    ends = exact.limits(process.exploration, agent.rho(window), agent.mean_rt(window))
    return {
        "rule": condition.rule,
        "deadline": condition.deadline,
        "simulated_decisions": simulate,
        **result,
        "stationary": _named(menu, ends[0]),
        "time_weighted": _named(menu, ends[1]),
        "closed_classes": [[menu[k] for k in group] for group in chain.closed_classes(transition)],
        "nice_exploration": is_nice(process.exploration),
        "reversible": chain.is_reversible(transition),
    }


def _over_time(
    condition: Condition,
    behaviour: Behaviour,
    menu: list[str],
    within: float | None,
    curve: int | None,
) -> Record:
    result: Record = {}
    if condition.deadline and within:
        try:
            time = exact.settling_time(behaviour.process, behaviour.agent, within)
            result["settling_time"] = time and time / behaviour.speed
        except chain.ReducibleChainError:
            result["settling_time"] = None
    if condition.deadline and curve:
        times = np.linspace(0, condition.deadline, curve + 1)
        held = exact.choice_curve(behaviour.process, behaviour.agent, times * behaviour.speed)
        result["curve"] = [
            {"time": float(time), "choice": _named(menu, choice)}
            for time, choice in zip(times, held, strict=True)
        ]
    return result


def _properties(rho: Matrix, ids: list[str]) -> Record:
    positive, transitive = kernel.is_positive(rho), kernel.is_transitive(rho)
    result: Record = {"positive": positive, "unbiased": kernel.is_unbiased(rho)}
    result |= {"transitive": transitive, "pi": None, "s": None}
    if positive and transitive:
        pi, s = kernel.decompose(rho)
        result["pi"] = _named(ids, pi)
        result["s"] = {
            held: {offered: float(s[i, j]) for i, offered in enumerate(ids) if i != j}
            for j, held in enumerate(ids)
        }
    return result


class StudyPrediction(Report):
    """What `predict` returns.

    Its tables are `choices`, `conditions`, `kernel` and, if one was asked for, `curve`. The figure
    `curve` shows choice against the deadline. Beyond eight conditions it goes on in `curve_2`.
    """

    _command = "predict"

    def __init__(self, record: Record, within: float | None, *, simulated: bool) -> None:
        super().__init__(record, simulated=simulated)
        self._within = within

    def summary(self) -> "pd.DataFrame":
        """Return a row for each alternative in each condition.

        `choice` is the probability of choosing it, `stationary` is π, and `time_weighted` is π*.
        Simulated choices have a standard error, `choice_se`.
        """
        import pandas as pd

        shares = [key for key in _SHARES if self._simulated or key != "choice_se"]
        columns = ["condition", "block", "rule", "alternative", *shares]
        return pd.DataFrame(self._tables().get("choices", []), columns=columns)

    def _outline(self) -> Iterator[Part]:
        blocks, skipped = self._record["blocks"], self._record["skipped"]
        for block in blocks:
            yield from _condition_outline(block, self._within)
        for block in skipped:
            fact = f"{block['name']} is not predicted, as {block['reason']}"
            yield Prose(f"{fact}. `pilot` simulates it.")
        if not (blocks or skipped):
            yield "The study has no chain or menu block, so there are no final choices to predict."
        traits = (
            "not " * (not self._record["properties"][key]) + key
            for key in ("positive", "unbiased", "transitive")
        )
        yield f"The agent's kernel is {', '.join(traits)}. --json gives ρ and the mean times."

    def _rows(self) -> Rows:
        for number, block in enumerate(self._record["blocks"], start=1):
            which = {"condition": number, "block": block["name"], "rule": block["rule"]}
            for item in block["menu"]:
                shares = {key: (block[key] or {}).get(item) for key in _SHARES if key in block}
                yield "choices", which | {"alternative": item} | shares
            nested = ("name", "menu", "closed_classes", "curve", *_SHARES)
            facts = {key: value for key, value in block.items() if key not in nested}
            yield "conditions", which | {"menu": "|".join(block["menu"])} | facts
            for point in block.get("curve", ()):
                for item, share in point["choice"].items():
                    row = {"deadline": point["time"], "alternative": item, "choice": share}
                    yield "curve", which | row
        yield from (("kernel", pair) for pair in self._record["kernel"])

    def _drawings(self) -> Mapping[str, Drawing]:
        timed = [block for block in self._record["blocks"] if "curve" in block]
        pages = (timed[start : start + _PANELS] for start in range(0, len(timed), _PANELS))
        return {
            "curve" if number == 1 else f"curve_{number}": partial(_draw_curves, page)
            for number, page in enumerate(pages, start=1)
        }

    def _files(self) -> dict[str, str]:
        figures = {f"figures/{name}.svg": svg for name, svg in self.figures.as_svg().items()}
        return {**self._csv_files(), "prediction.json": results_json(self._record), **figures}


def _decimals(share: float | None) -> str:
    return NOTHING if share is None else f"{share:.4f}"


def _condition_outline(block: Record, within: float | None) -> Iterator[Part]:
    runs = block["simulated_decisions"]
    method = f"{runs:,} simulated decisions" if runs else "exact"
    yield f"{block['name']} ({block['kind']}, {block['rule']}): {method}"
    shown = {heading: block[key] or {} for key, heading in _SHARES.items() if key in block}
    yield Columns(
        ("Alternative", *shown),
        [(item, *(_decimals(own.get(item)) for own in shown.values())) for item in block["menu"]],
    )
    error = f" (SE {block['mean_time_se']:.3f})" if runs else ""
    yield (
        f"  Mean decision time: {block['mean_time']:.3f} s{error}. "
        f"M is {'not ' * (not block['reversible'])}reversible."
    )
    if block["stationary"] is None:
        traps = "; ".join(", ".join(group) for group in block["closed_classes"])
        fact = "The chain is reducible, so it has no single π"
        yield Prose(f"{fact}. It never leaves any of: {traps}.", "  ")
    elif "settling_time" in block:
        time = block["settling_time"]
        when = (
            "does not settle within an hour" if time is None else f"stays there from {time:.3g} s"
        )
        yield f"  Within {within:g} of π*: it {when}."
    if block.get("numerical_error", 0) > _ACCURATE:
        yield f"  These choices are good only to about {block['numerical_error']:.1g}."
    if "curve" in block:
        yield Columns(
            ("Deadline", *block["menu"]),
            [(f"{p['time']:.3g}", *map(_decimals, p["choice"].values())) for p in block["curve"]],
        )
    yield ""


def _draw_curves(blocks: Sequence[Record]) -> "Figure":
    rows = math.ceil(len(blocks) / 2)
    figure, all_axes = panels(rows, min(len(blocks), 2), 0.6 + 2.6 * rows)
    for axes, block in zip(all_axes, blocks, strict=False):
        _draw_curve(axes, block)
    for spare in all_axes[len(blocks) :]:
        spare.remove()
    return figure


def _draw_curve(axes: "Axes", block: Record) -> None:
    """If there are more alternatives than colours, only those chosen most often are named."""
    points, ends = block["curve"], block["time_weighted"]
    most = sorted(block["menu"], key=points[-1]["choice"].get)[-len(SERIES) :]
    named = [item for item in block["menu"] if item in most]
    colours = {item: colour for item, (colour, _) in zip(named, SERIES, strict=False)}
    times, lines = [point["time"] for point in points], {}
    for item in block["menu"]:
        shares = [point["choice"][item] for point in points]
        width = 1.5 if item in colours else 0.5
        (lines[item],) = axes.plot(times, shares, color=colours.get(item, GREY), linewidth=width)
        if ends and item in colours:
            axes.axhline(ends[item], color=colours[item], linestyle=":", linewidth=0.8)
    axes.set(title=f"{short(block['name'])}: {block['rule']}", xlim=(0, times[-1]), ylim=(0, None))
    axes.set(xlabel="Deadline (s)", ylabel="The algorithm's choice" + " (dotted: π*)" * bool(ends))
    handles, labels = [lines[item] for item in named], [short(item) for item in named]
    axes.legend(handles, labels, loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1)
