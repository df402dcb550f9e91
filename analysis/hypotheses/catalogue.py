"""The hypotheses that `analyse` tests. A new one is a file here, and a line in `HYPOTHESES`."""

from collections.abc import Mapping
from typing import Any

from metrochoice.analysis.data import Record
from metrochoice.analysis.findings import Rows, scalars, to_json
from metrochoice.analysis.hypotheses.assumptions import ASSUMPTIONS
from metrochoice.analysis.hypotheses.final_choices.question import FINAL_CHOICES
from metrochoice.analysis.hypotheses.forgetting import FORGETTING
from metrochoice.analysis.hypotheses.hypothesis import Hypothesis
from metrochoice.analysis.hypotheses.product_rule.question import PRODUCT_RULE
from metrochoice.analysis.hypotheses.regularity import REGULARITY
from metrochoice.analysis.hypotheses.status_quo import STATUS_QUO
from metrochoice.analysis.hypotheses.stochastic_transitivity.question import STOCHASTIC_TRANSITIVITY

HYPOTHESES: tuple[Hypothesis[Any, Any], ...] = (
    PRODUCT_RULE,
    STOCHASTIC_TRANSITIVITY,
    STATUS_QUO,
    FINAL_CHOICES,
    REGULARITY,
    FORGETTING,
    ASSUMPTIONS,
)


def findings_json(findings: Mapping[str, object]) -> Record:
    """Return a person's findings, or the group's, under their keys."""
    record: Record = {}
    for hypothesis in HYPOTHESES:
        finding = to_json(findings[hypothesis.key])
        record |= finding if hypothesis.inline else {hypothesis.key: finding}
    return record


def finding_rows(owner: Record) -> Rows:
    """Yield the rows for a person's JSON, or the group's. All that go to `tests` make one row."""
    names = [name for hypothesis in HYPOTHESES for name in hypothesis.tests]
    tests: Record = {}
    for name in names:
        tests |= scalars(owner[name], f"{name}_")
    for hypothesis in HYPOTHESES:
        if not (hypothesis.rows or hypothesis.tests):
            yield hypothesis.key, scalars(owner[hypothesis.key])
        for table, row in hypothesis.rows(owner) if hypothesis.rows else ():
            if table == "tests":
                tests |= row
            else:
                yield table, row
    for name in names:
        tests |= scalars(owner[name].get("affected") or {}, f"{name}_affected_")
    yield "tests", tests
