"""The hypotheses that `analyse` tests."""

from collections.abc import Mapping
from typing import Any

from metrochoice.analysis.data import Record
from metrochoice.analysis.findings import to_json
from metrochoice.analysis.hypotheses.assumptions import ASSUMPTIONS
from metrochoice.analysis.hypotheses.final_choices.conditions import FINAL_CHOICES
from metrochoice.analysis.hypotheses.hypothesis import Hypothesis
from metrochoice.analysis.hypotheses.product_rule.likelihood_ratio import PRODUCT_RULE
from metrochoice.analysis.hypotheses.regularity import REGULARITY
from metrochoice.analysis.hypotheses.status_quo import STATUS_QUO
from metrochoice.analysis.hypotheses.stochastic_transitivity.findings import STOCHASTIC_TRANSITIVITY

HYPOTHESES: tuple[Hypothesis[Any, Any], ...] = (
    PRODUCT_RULE,
    STOCHASTIC_TRANSITIVITY,
    STATUS_QUO,
    FINAL_CHOICES,
    REGULARITY,
    ASSUMPTIONS,
)


def findings_json(findings: Mapping[str, object]) -> Record:
    """Return a person's findings, or the group's, under their keys."""
    record: Record = {}
    for hypothesis in HYPOTHESES:
        finding = to_json(findings[hypothesis.key])
        record |= finding if hypothesis.inline else {hypothesis.key: finding}
    return record
