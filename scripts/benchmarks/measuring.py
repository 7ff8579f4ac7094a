"""What the benchmarks share: the release build, and the time and memory of one run."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = ROOT / "target/release/rlck"

# macOS counts the peak memory of a process in bytes, and Linux in kilobytes.
MAXRSS_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e3

Command = Sequence[str | Path]


class Cost(NamedTuple):
    """The wall-clock time and the peak memory of a whole process."""

    seconds: float
    megabytes: float


def measure(command: Command) -> Cost:
    """Runs a command once. If it fails, the benchmark ends with its messages."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    messages = process.stderr.read() if process.stderr else b""
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{command[0]} failed: {messages.decode(errors='replace')}")
    return Cost(seconds, usage.ru_maxrss / MAXRSS_PER_MEGABYTE)


def median_seconds(command: Command, runs: int) -> float:
    """The median time of so many runs of a command."""
    return statistics.median(measure(command).seconds for _ in range(runs))
