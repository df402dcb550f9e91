"""Do the response times fit the time limits?"""

import math

from metrochoice.analysis.reading.table_trials import Reading

_MANY = 0.2
_SLACK = 1.1


def check(reading: Reading) -> None:
    """Warn where a `deadline` behaves as a `respond_by`, or answers come after their limit."""
    source = reading.source
    timed = [trial for trial in reading.trials if not math.isnan(trial.time)]
    early = [_SLACK * trial.time < trial.deadline for trial in timed if trial.deadline]
    if sum(early) > len(early) / 2:
        role = "deadline" if "deadline" in source.roles else "deadline_ms"
        source.ledger.warnings.append(
            "most answers came well before the deadline, which means the time at which the choice "
            "was taken. If people could answer at any time up to it, use "
            f"--columns {role.replace('deadline', 'respond_by')}={source.name(role)}."
        )
    late = [trial.time > _SLACK * trial.respond_by for trial in timed if trial.respond_by]
    if sum(late) > _MANY * len(late):
        source.ledger.warnings.append(
            f"{sum(late):,} of {len(late):,} answers came after their limit, and were kept. Check "
            "the columns of times and limits, and their units."
        )
