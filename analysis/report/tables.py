"""The results as flat tables."""

from collections.abc import Iterator

from metrochoice.analysis.data import Record
from metrochoice.analysis.hypotheses.final_choices.predicted import RULES

_TESTS = ("transitivity", "unbiased", "chains", "menus", "regularity")
_BY_ITEM = ("observed", "predicted", "low", "high", "stationary", "time_weighted")


def _plain(record: Record, prefix: str = "") -> Record:
    return {
        prefix + key: value for key, value in record.items() if not isinstance(value, dict | list)
    }


def _condition(cell: Record) -> Record:
    return {"block": cell["block"], "menu": "|".join(cell["menu"]), "rule": cell["rule"]}


def _by_alternative(cell: Record) -> Iterator[Record]:
    for item in cell["menu"]:
        values = {key: (cell[key] or {}).get(item) for key in _BY_ITEM if key in cell}
        yield _condition(cell) | {"alternative": item} | values


def _shared_rows(owner: Record) -> Iterator[tuple[str, Record]]:
    """Yield the rows that a participant and the group both have."""
    tests = {
        key: value for name in _TESTS for key, value in _plain(owner[name], f"{name}_").items()
    }
    tests |= _plain(owner["transitivity"]["violations"], "violations_")
    for name in _TESTS:
        tests |= _plain(owner[name].get("affected") or {}, f"{name}_affected_")
    if cycle := owner["transitivity"].get("shared_cycle"):
        tests["transitivity_shared_cycle"] = " > ".join(cycle)
    yield "tests", tests
    for condition, row in owner["stochastic_transitivity"].items():
        yield "stochastic_transitivity", {"condition": condition} | row
    yield from (("kernel", row) for row in owner["kernel"])
    yield from (("blocks", row) for row in owner["blocks"])
    yield from (("assumptions", row) for row in owner["assumptions"])
    for cell in owner["final_choices"]:
        yield from (("final_choices", row) for row in _by_alternative(cell))
        row = _condition(cell) | {key: cell[key] for key in ("kind", "decisions", "statistic", "p")}
        row |= {"rho_from": "|".join(cell["rho_from"])} | _plain(
            cell["mean_time"] or {}, "mean_time_"
        )
        for rule in RULES:
            row |= _plain((cell["scores"] or {}).get(rule, {}), f"{rule}_")
        yield "final_choice_tests", row


def _own_rows(person: Record) -> Iterator[tuple[str, Record]]:
    yield "quality", person["quality"]
    for item, pi in person["pi"].items():
        limits = {"low": person["pi_low"][item], "high": person["pi_high"][item]}
        yield "pi", {"alternative": item, "pi": pi} | limits
    for item, value in person["strength"].items():
        limits = {"low": person["strength_low"][item], "high": person["strength_high"][item]}
        yield "strength", {"alternative": item, "strength": value} | limits
    yield from (("s", row) for row in person["s"])
    for triple in person["transitivity"]["worst_triples"]:
        yield "triples", triple | {"cycle": " > ".join(triple["cycle"])}
    if (fit := person["ddm"]) and fit["fitted"]:
        yield "ddm", _plain(fit)
        for item, value in fit["values"].items():
            yield "ddm_values", {"alternative": item, "value": value, "se": fit["values_se"][item]}
        for cell in fit["final_choices"]:
            yield from (("ddm_final_choices", row) for row in _by_alternative(cell))


def result_tables(results: Record) -> dict[str, list[Record]]:
    """Return the tables that have rows, by name. Each row says whether it is simulated."""
    rows: dict[str, list[Record]] = {}
    for person in results["participants"]:
        who = {"participant": person["id"], "simulated": person["simulated"]}
        for name, row in (*_shared_rows(person), *_own_rows(person)):
            rows.setdefault(name, []).append(who | row)
    marked = {"simulated": bool(results["group"]["simulated"])}
    for name, row in _shared_rows(results["group"]):
        rows.setdefault(f"group_{name}", []).append(marked | row)
    for name in ("pi", "s"):
        rows[f"group_{name}"] = [marked | row for row in results["group"][f"mean_{name}"]]
    return {name: table for name, table in rows.items() if table}
