"""How long `import metrochoice` takes, and the first use of each function, in a new process."""

import statistics
import subprocess
import sys

import metrochoice as mc
from benchmarks.common import print_machine, print_table, verdict

TARGET = 0.3
TIMED = """
import time
start = time.process_time()
import metrochoice as mc
{}
print(time.process_time() - start)
"""


def cpu_seconds(line, rounds=5):
    command = [sys.executable, "-c", TIMED.format(line)]
    return statistics.median(float(subprocess.check_output(command)) for _ in range(rounds))


if __name__ == "__main__":
    print_machine()
    bare = cpu_seconds("")
    rows = [("`import metrochoice as mc`", f"{bare:.3f}", f"{TARGET}: {verdict(bare < TARGET)}")]
    for name in filter(str.islower, mc.__all__):
        rows.append((f"and `mc.{name}`", f"{cpu_seconds(f'mc.{name}', 3):.2f}", ""))
    print_table(("Step", "CPU seconds", "Target"), rows)
