"""Sessions in Chromium with random faults: `python -m benchmarks.online_faults [SESSIONS]`."""

import sys
import tempfile
from pathlib import Path

from benchmarks.common import print_table
from tests.experiment.web.faults import Ordeal
from tests.experiment.web.hosting import Server
from tests.experiment.web.sitter import chromium
from tests.experiment.web.studies import DECISIONS, fruit_study

FAULTS_EACH = 25


def main(sessions=6):
    with (
        tempfile.TemporaryDirectory() as name,
        Server(fruit_study(Path(name)), Path(name) / "data") as server,
        chromium() as browser,
    ):
        ordeal = Ordeal(browser, server, seed=0)
        for k in range(sessions):
            assert ordeal.sit(f"p{k}", FAULTS_EACH, DECISIONS) == DECISIONS
    print_table(("Fault", "Times"), [*ordeal.done.items(), ("all", ordeal.done.total())])
    print(f"All {sessions} sessions were finished, with each decision once.")
    print(f"All {ordeal.acknowledged} acknowledged records are on disk as they were sent.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
