"""Compares the fast method's total capacitance with the 3-D solver's, on nets drawn at random from routed blocks.

    python scripts/reference/compare_capacitance.py NETS LAYOUT TECH [LAYOUT TECH]...

It takes NETS nets of 0.5 to 8 fF on cell pins from each layout. Larger ones need more panels than the solver has.
"""

import json
import random
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

from release_build import run_rlck

# The range of total capacitance from which nets are drawn, in F.
MIN_CAPACITANCE = 0.5e-15
MAX_CAPACITANCE = 8e-15


def extract(layout: str, tech: str, *options: str) -> dict[str, Any]:
    """The report of `rlck extract --model rc`."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = ["-o", f"{folder}/deck.spice", "--report", f"{folder}/report.json"]
        run_rlck("extract", layout, "--tech", tech, "--model", "rc", "--quiet", *outputs, *options)
        return dict(json.loads(Path(folder, "report.json").read_text()))


def total_capacitance(net: dict[str, Any]) -> float:
    return float(net["ground_capacitance_f"] + net["coupling_capacitance_f"])


def compare(layout: str, tech: str, count: int) -> list[float]:
    """Prints and returns the fast method's relative error on `count` nets, which are the same on every run."""
    fast = {net["name"]: total_capacitance(net) for net in extract(layout, tech)["nets"] if net["cell_pins"]}
    names = sorted(name for name, farads in fast.items() if MIN_CAPACITANCE < farads < MAX_CAPACITANCE)
    random.Random(1).shuffle(names)
    chosen = names[:count]
    solved = extract(layout, tech, "--capacitance", "field", *(f"--nets={name}" for name in chosen))
    errors = []
    for net in solved["nets"]:
        if net["name"] in chosen:
            expected = total_capacitance(net)
            errors.append(fast[net["name"]] / expected - 1)
            print(f"{tech:12} {net['name']:28} {expected * 1e15:6.3f} fF {errors[-1]:+7.1%}")
    for warning in solved["warnings"]:
        if warning["code"] == "coarse-capacitance":
            print(warning["message"])
    return errors


def main() -> None:
    count = int(sys.argv[1])
    errors = []
    for layout, tech in zip(sys.argv[2::2], sys.argv[3::2], strict=True):
        errors += compare(layout, tech, count)
    print(f"{len(errors)} nets: median {statistics.median(map(abs, errors)):.1%}, worst {max(errors, key=abs):+.1%}")


if __name__ == "__main__":
    main()
