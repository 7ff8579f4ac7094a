"""Compares rlck's R and L with a brute-force reference on random layouts of coils, via arrays and holed metal.

    python scripts/reference/trial/run.py --seeds 0:500
    python scripts/reference/trial/run.py --seeds 0:30 --freq 10e9

At DC it checks `rlck sweep` and `rlck extract`. With --freq it checks one sweep, at that frequency and at DC.
Errors are in percent of the reference, and `grids` is how far the reference's two grids differ in R and in L.
The exit status is 1 if rlck fails or misses a limit: 3% in R at DC, 6% in R at a frequency, or 2% in L.
Only the seeds 0:30 are small enough for a quick reference at a frequency, and its cells suit up to 10 GHz.
It needs numpy, scipy and klayout.
"""

import argparse
import functools
import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from layouts import KINDS, Layout, draw, kind_of
from reference import Reference, reference

TARGET = Path(__file__).resolve().parents[3] / "target"

# The frequency at which rlck is asked for DC.
LOW_FREQUENCY = "1kHz"

# The limits in percent.
DC_RESISTANCE_LIMIT = 3.0
AC_RESISTANCE_LIMIT = 6.0
INDUCTANCE_LIMIT = 2.0

TIMEOUT_SECONDS = 300


@dataclass
class Outcome:
    """What rlck made of one layout."""

    kind: str
    title: str
    # The errors in percent, by names such as "sweep R".
    errors: dict[str, float] = field(default_factory=dict)
    inductors: int | None = None
    seconds: float = 0.0
    warnings: set[str] = field(default_factory=set)
    failures: list[str] = field(default_factory=list)
    missed: bool = False

    def compare(self, name: str, result: dict[str, Any], expected: Reference) -> None:
        """Records the errors of a port or a path in one of rlck's reports."""
        resistance_limit = AC_RESISTANCE_LIMIT if expected.frequency_hz else DC_RESISTANCE_LIMIT
        for quantity, value, wanted, limit in (
            ("R", result["resistance_ohm"], expected.resistance_ohm, resistance_limit),
            ("L", result["inductance_h"], expected.inductance_h, INDUCTANCE_LIMIT),
        ):
            if value is None:
                self.fail(f"{name} gave no {quantity}")
                continue
            error = 100 * (value / wanted - 1)
            self.errors[f"{name} {quantity}"] = error
            self.missed |= abs(error) > limit

    def fail(self, reason: str) -> None:
        """Records that rlck gave no result."""
        self.failures.append(reason)
        self.missed = True

    def line(self) -> str:
        """The outcome as one line."""
        words = [self.title]
        words += [f"{name} {error:+6.2f}" for name, error in self.errors.items()]
        if self.inductors is not None:
            words.append(f"{self.inductors:4} inductors")
        words.append(f"{self.seconds:5.2f} s")
        if self.missed:
            words.append("MISS")
        return "  ".join(words + sorted(self.warnings) + self.failures)


def run_rlck(command: list[str], folder: Path, outcome: Outcome) -> Any:
    """Runs rlck in `folder` and returns its report, or None if it fails. Its time and warnings go to `outcome`."""
    name = command[1]
    report_path = folder / f"{name}.json"
    start = time.perf_counter()
    try:
        finished = subprocess.run(
            [*command, "--report", str(report_path), "--quiet"],
            cwd=folder,
            capture_output=True,
            text=True,
            timeout=TIMEOUT_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        outcome.fail(f"{name} took over {TIMEOUT_SECONDS} s")
        return None
    finally:
        outcome.seconds += time.perf_counter() - start
    if finished.returncode != 0 or not report_path.exists():
        message = " ".join(finished.stderr.split())
        outcome.fail(f"{name} failed with status {finished.returncode}: {message[:300]}")
        return None
    report = json.loads(report_path.read_text())
    outcome.warnings.update(warning["code"] for warning in report["warnings"])
    return report


def title(layout: Layout, expected: Reference) -> str:
    """The start of a layout's line. An "m" after the angle means mirrored."""
    angle = f"{layout.angle:5.1f}{'m' if layout.mirrored else ' '}"
    grids = f"grids {100 * expected.resistance_uncertainty:4.2f} {100 * expected.inductance_uncertainty:4.2f}"
    return f"{layout.seed:3} {layout.kind:7} {layout.variant:19} {layout.stack_name:10} {angle} {grids}"


def try_seed(args: argparse.Namespace, seed: int) -> Outcome:
    """Draws a layout, gets its reference, and compares rlck with it."""
    layout = draw(seed)
    at_dc = reference(args.references, layout, 0.0)
    expected = reference(args.references, layout, args.freq, args.even_feed) if args.freq else at_dc
    outcome = Outcome(layout.kind, title(layout, expected))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = (args.keep or folder).resolve() / f"{seed:03}_{layout.kind}.gds"
        layout.write(path)
        if args.references_only:
            outcome.seconds = expected.seconds
            return outcome
        program = str(args.bin.resolve())
        common = [str(path), "--tech", str(layout.sketch.stack_path), "--model", "rl", "--threads", "1"]
        common += ["--accuracy", args.accuracy]
        highest = args.freq or args.up_to
        frequencies = f"{LOW_FREQUENCY},{highest:.0f}Hz" if highest else LOW_FREQUENCY
        sweep = [program, "sweep", *common, "--port", "A:B", "--freq", frequencies]
        if report := run_rlck([*sweep, "-o", "sweep.s1p"], folder, outcome):
            outcome.compare("DC" if args.freq else "sweep", report["points"][0]["ports"][0], at_dc)
            if args.freq:
                outcome.compare(f"{args.freq / 1e9:g}GHz", report["points"][1]["ports"][0], expected)
        if args.freq:
            return outcome
        extract = [program, "extract", *common, "--freq", LOW_FREQUENCY, "-o", "deck.spice"]
        if report := run_rlck(extract, folder, outcome):
            outcome.inductors = report["counts"]["inductors"]
            if report["paths"]:
                outcome.compare("extract", report["paths"][0], at_dc)
            else:
                outcome.fail("extract found no path from A to B")
    return outcome


def print_table(outcomes: list[Outcome]) -> None:
    """Prints the median, 95th percentile and worst absolute error, by kind and overall."""
    names = list(dict.fromkeys(name for outcome in outcomes for name in outcome.errors))
    groups = {kind: [outcome for outcome in outcomes if outcome.kind == kind] for kind in KINDS}
    groups["all"] = outcomes
    print("\n" + f"{'absolute error in %':22}" + "".join(f"{name:>23}" for name in names))
    print(f"{'kind':7} layouts misses" + f"{'median':>9}{'95%':>7}{'worst':>7}" * len(names))
    for kind, group in groups.items():
        if not group:
            continue
        row = f"{kind:7} {len(group):7} {sum(outcome.missed for outcome in group):6}"
        for name in names:
            errors = [abs(outcome.errors[name]) for outcome in group if name in outcome.errors]
            median, percentile_95, worst = np.percentile(errors or [np.nan], [50, 95, 100])
            row += f"{median:9.2f}{percentile_95:7.2f}{worst:7.2f}"
        print(row)


def seed_range(text: str) -> range:
    """Reads START:STOP, which leaves out STOP, or one seed."""
    start, _, stop = text.partition(":")
    return range(int(start), int(stop) if stop else int(start) + 1)


def parse_arguments() -> argparse.Namespace:
    """Reads and checks the command line. `seeds` holds only those of the chosen kind."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=seed_range, required=True, help="START:STOP without STOP, or one seed")
    parser.add_argument("--freq", type=float, default=0.0, help="in Hz [default: DC]")
    parser.add_argument("--accuracy", choices=["fast", "normal", "fine"], default="normal")
    parser.add_argument("--up-to", type=float, default=0.0, help="at DC: take the mesh of a sweep up to so many Hz")
    parser.add_argument("--even-feed", action="store_true", help="with --freq: feed the reference's leads evenly")
    parser.add_argument("--bin", type=Path, default=TARGET / "release" / "rlck", help="[default: the release build]")
    parser.add_argument(
        "--references",
        type=Path,
        default=TARGET / "trial" / "references.jsonl",
        help="the cache of references [default: target/trial/references.jsonl]",
    )
    parser.add_argument("--references-only", action="store_true", help="fill the cache, and do not run rlck")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the layouts here")
    parser.add_argument("--kind", choices=list(KINDS), help="take only the seeds of this kind")
    parser.add_argument("--jobs", type=int, default=1, help="layouts at a time, each on one thread of rlck")
    args = parser.parse_args()
    args.seeds = [seed for seed in args.seeds if args.kind in (None, kind_of(seed))]
    if not args.seeds:
        parser.error("no seed is in that range and of that kind")
    if not args.references_only and not args.bin.is_file():
        parser.error(f"{args.bin} is missing: run `cargo build --release`, or give --bin")
    return args


def main() -> int:
    """Runs the trial, and returns the exit status."""
    args = parse_arguments()
    if args.keep:
        args.keep.mkdir(parents=True, exist_ok=True)
    outcomes = []
    with multiprocessing.Pool(args.jobs) as pool:
        for outcome in pool.imap(functools.partial(try_seed, args), args.seeds):
            print(outcome.line(), flush=True)
            outcomes.append(outcome)
    if not args.references_only:
        print_table(outcomes)
    return int(any(outcome.missed for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
