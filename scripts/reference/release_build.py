"""Runs the program that `cargo build --release` has built."""

import subprocess
import sys
from pathlib import Path

PROGRAM = Path(__file__).resolve().parents[2] / "target/release/rlck"


def run_rlck(*arguments: str | Path) -> str:
    """Returns what rlck prints. If it fails, the script ends with the arguments and rlck's messages."""
    finished = subprocess.run([PROGRAM, *arguments], capture_output=True, text=True, check=False)
    if finished.returncode:
        sys.exit(f"{' '.join(map(str, arguments))}\n{finished.stderr}")
    return finished.stdout
