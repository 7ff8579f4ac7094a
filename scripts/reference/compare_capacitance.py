"""Compares the fast method's total capacitance with the 3-D solver's, on nets drawn at random from routed blocks.

    python scripts/compare_capacitance.py NETS LAYOUT TECH [LAYOUT TECH]...

It takes NETS nets of 0.5 to 8 fF on cell pins from each layout. Larger ones need more panels than the solver has.
"""

import json
import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from measuring import PROGRAM


def extract(layout: str, tech: str, *options: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        outputs = ["-o", f"{folder}/deck.spice", "--report", f"{folder}/report.json"]
        command = [str(PROGRAM), "extract", layout, "--tech", tech, "--model", "rc", "--quiet", *outputs, *options]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        return dict(json.loads(Path(folder, "report.json").read_text()))


def total(net: dict[str, Any]) -> float:
    return float(net["ground_capacitance_f"] + net["coupling_capacitance_f"])


def main() -> None:
    count, errors = int(sys.argv[1]), []
    for layout, tech in zip(sys.argv[2::2], sys.argv[3::2], strict=True):
        fast = {net["name"]: net for net in extract(layout, tech)["nets"]}
        names = sorted(n for n, net in fast.items() if 0.5e-15 < total(net) < 8e-15 and net["cell_pins"])
        random.Random(1).shuffle(names)
        field = extract(layout, tech, "--capacitance", "field", *(f"--nets={name}" for name in names[:count]))
        for net in (net for net in field["nets"] if net["name"] in names[:count]):
            errors.append(total(fast[net["name"]]) / total(net) - 1)
            print(f"{tech:12} {net['name']:28} {total(net) * 1e15:6.3f} fF {errors[-1]:+7.1%}")
        for warning in field["warnings"]:
            if warning["code"] == "coarse-capacitance":
                print(warning["message"])
    print(f"{len(errors)} nets: median {statistics.median(map(abs, errors)):.1%}, worst {max(errors, key=abs):+.1%}")


if __name__ == "__main__":
    main()
