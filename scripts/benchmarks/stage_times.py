"""Gives the share of each stage in the time of a run, as the median of several.

cargo build --release && python scripts/benchmarks/stage_times.py RUNS extract block.gds --tech sky130A -o block.spice
"""

import statistics
import subprocess
import sys
import time
from collections import defaultdict

from measuring import PROGRAM


def stage_times(arguments: list[str]) -> dict[str, float]:
    """The seconds of each stage in one run, from the moments at which its lines of progress arrive."""
    times = defaultdict[str, float](float)
    stage = "reading"
    since = time.perf_counter()
    with subprocess.Popen([PROGRAM, *arguments, "--progress", "--quiet"], stderr=subprocess.PIPE, text=True) as run:
        for line in run.stderr or []:
            # Such a line reads "progress DONE TOTAL STAGE".
            if line.startswith("progress "):
                now = time.perf_counter()
                times[stage] += now - since
                stage = line.split(maxsplit=3)[3].strip()
                since = now
    if run.returncode:
        sys.exit(f"rlck ended with status {run.returncode}")
    times[stage] += time.perf_counter() - since
    return times


def main() -> None:
    runs = [stage_times(sys.argv[2:]) for _ in range(int(sys.argv[1]))]
    medians = {stage: statistics.median(run[stage] for run in runs) for stage in runs[0]}
    total = sum(medians.values())
    print(f"{total:.3g} s:", ", ".join(f"{stage} {seconds / total:.0%}" for stage, seconds in medians.items()))


if __name__ == "__main__":
    main()
