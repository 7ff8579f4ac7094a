"""Finds the rlck program, and runs it."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Callable, NamedTuple, Sequence

from .result import Error

# Called with the name of the stage, the work done and the total work.
Progress = Callable[[str, int, int], object]

# The exit status of a screen in which a net fails --fail-above.
GATE_FAILED = 3
POLL_SECONDS = 0.05
PROGRESS_LINE = re.compile(r"^progress (\d+) (\d+) (.*?)\r?\n", re.MULTILINE)
# Bad usage ends with advice on the command line, which is of no use here.
ERROR_LINES = re.compile(r"^error: (.*?)(?=\n+Usage:|\n+For more information|\Z)", re.MULTILINE | re.DOTALL)


class Printed(NamedTuple):
    """The exit status of a run and what it printed, without the lines of progress."""

    status: int
    stdout: str
    stderr: str


def find(chosen: str | os.PathLike[str] | None = None) -> str:
    """The path of the program: `chosen`, or the variable RLCK, or else beside Python, on PATH or in ~/.cargo/bin."""
    for name, origin in ((chosen, ""), (os.environ.get("RLCK"), ", which the variable RLCK names,")):
        if name:
            found = shutil.which(os.path.expanduser(name))
            if not found:
                raise Error(f"the program {os.fspath(name)}{origin} does not exist or cannot be run")
            return os.path.abspath(found)
    python_scripts = sysconfig.get_path("scripts")
    cargo = os.path.expanduser(os.path.join("~", ".cargo", "bin"))
    found = shutil.which("rlck", path=os.pathsep.join([python_scripts, *os.get_exec_path(), cargo]))
    if not found:
        raise Error(
            f"the program rlck is not in {python_scripts}, on the PATH or in {cargo}. "
            "Install it, or name it as the program or in the variable RLCK"
        )
    return os.path.abspath(found)


def call(program: str, arguments: Sequence[str], progress: Progress | None = None) -> Printed:
    """Runs the program to its end. Any exception, such as one from `progress`, ends it first."""
    # Files take the place of pipes, which would need threads. Those stall inside KLayout.
    with tempfile.TemporaryDirectory(prefix="rlck-") as folder:
        stdout = Path(folder, "stdout")
        stderr = Path(folder, "stderr")
        process = _start([program, *arguments], stdout, stderr)
        try:
            if progress:
                _follow(process, stderr, progress)
            status = process.wait()
        finally:
            process.kill()
            process.wait()
        printed = Printed(status, _text(stdout), PROGRESS_LINE.sub("", _text(stderr)))
    if status not in (0, GATE_FAILED):
        raise Error(_complaint(printed))
    return printed


def _start(command: list[str], stdout: Path, stderr: Path) -> subprocess.Popen[bytes]:
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW
    try:
        with stdout.open("wb") as out, stderr.open("wb") as err:
            return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=err, creationflags=flags)
    except (OSError, ValueError) as error:
        raise Error(f"cannot start {command[0]}: {error}") from error


def _follow(process: subprocess.Popen[bytes], stderr: Path, progress: Progress) -> None:
    """Calls `progress` with the latest line of progress, again and again until the process has ended."""
    latest = ("starting", 0, 0)
    unfinished = b""
    with stderr.open("rb") as lines:
        while True:
            ended = _has_ended(process)
            whole, newline, unfinished = (unfinished + lines.read()).rpartition(b"\n")
            reports = PROGRESS_LINE.findall((whole + newline).decode(errors="replace"))
            if reports:
                done, total, stage = reports[-1]
                latest = (stage, int(done), int(total))
            progress(*latest)
            if ended:
                return


def _has_ended(process: subprocess.Popen[bytes]) -> bool:
    """Waits a moment for the process to end, and tells whether it has."""
    try:
        process.wait(POLL_SECONDS)
    except subprocess.TimeoutExpired:
        return False
    return True


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


def _complaint(printed: Printed) -> str:
    """The error message of a failed run, or how it ended if it left none."""
    found = ERROR_LINES.search(printed.stderr)
    if found:
        return found[1].strip()
    how = f"was ended by signal {-printed.status}" if printed.status < 0 else f"ended with status {printed.status}"
    return f"rlck {how}\n{printed.stderr}".strip()
