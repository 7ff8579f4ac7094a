"""Times rlck extract on a routed block: against KLayout, by threads and model, and on arrays of the block.

    cargo build --release && python scripts/benchmarks/block.py LAYOUT TECH [COPIES]...

LAYOUT is GDSII and TECH a built-in stack. Each time is that of the whole process, and the median of five runs, or of
one for an array of more than ten copies. KLayout reads the file, flattens it and traces the nets of the routing layers.
"""

import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from klayout import db
from measuring import PROGRAM, measure

RUNS = 5
# An array of more copies takes so long that it is run only once.
MAX_COPIES_TO_REPEAT = 10
# Between the copies in an array, in µm.
GAP = 10.0


def routing_layers(tech: str) -> list[str]:
    """The GDS layers of the metals and the cuts between them, without the poly."""
    stack = json.loads(subprocess.check_output([PROGRAM, "tech", tech, "--json"]))
    conductors = [conductor for conductor in stack["conductors"] if "capacitor_over" not in conductor]
    _poly, *metals = sorted(conductors, key=lambda conductor: conductor["bottom"])
    cuts = {(via["lower"], via["upper"]): via["drawing"][0] for via in stack["vias"]}
    layers = [metals[0]["drawing"][0]]
    for lower, upper in pairwise(metals):
        layers += [cuts[lower["name"], upper["name"]], upper["drawing"][0]]
    return layers


def time_klayout(path: Path, layers: list[str]) -> float:
    """The seconds that KLayout takes to read a layout, flatten it, and trace the nets of `layers`."""
    start = time.perf_counter()
    layout = db.Layout()
    layout.read(str(path))
    layout.top_cell().flatten(True)
    nets = db.LayoutToNetlist(db.RecursiveShapeIterator(layout, layout.top_cell(), []))
    regions = [nets.make_polygon_layer(layout.layer(db.LayerInfo.from_string(name)), name) for name in layers]
    for region in regions:
        nets.connect(region)
    for lower, upper in pairwise(regions):
        nets.connect(lower, upper)
    nets.extract_netlist()
    return time.perf_counter() - start


def write_array(block: Path, copies: int, path: Path) -> None:
    """Writes an array of the block, with as nearly the same number of rows and columns as `copies` allows."""
    layout = db.Layout()
    layout.read(str(block))
    cell = layout.top_cell()
    rows = max(count for count in range(1, math.isqrt(copies) + 1) if copies % count == 0)
    column_step = db.DVector(cell.dbbox().width() + GAP, 0)
    row_step = db.DVector(0, cell.dbbox().height() + GAP)
    array = db.DCellInstArray(cell.cell_index(), db.DTrans(), column_step, row_step, copies // rows, rows)
    layout.create_cell("array").insert(array)
    layout.write(str(path))


def time_extract(title: str, runs: int, *arguments: str | Path) -> float:
    """Prints the median time and the peak memory of `rlck extract`, and returns that time."""
    costs = [measure([PROGRAM, "extract", "--quiet", *arguments]) for _ in range(runs)]
    seconds = statistics.median(cost.seconds for cost in costs)
    megabytes = max(cost.megabytes for cost in costs)
    print(f"{title:24} {seconds:7.2f} s {megabytes:6.0f} MB", flush=True)
    return seconds


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    block = Path(sys.argv[1])
    tech = sys.argv[2]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rc: list[str | Path] = ["--tech", tech, "--model", "rc", "-o", folder / "block.spef"]
        one_thread = time_extract("rc, one thread", RUNS, block, *rc, "--threads", "1")
        two_threads = time_extract("rc, two threads", RUNS, block, *rc, "--threads", "2")
        print(f"  {one_thread / two_threads:.2f} times as fast")
        time_extract("rlc", RUNS, block, "--tech", tech, "-o", folder / "block.spice", "--threads", "2")
        for copies in map(int, sys.argv[3:]):
            write_array(block, copies, folder / "array.gds")
            runs = RUNS if copies <= MAX_COPIES_TO_REPEAT else 1
            seconds = time_extract(f"rc, {copies} copies", runs, folder / "array.gds", *rc, "--threads", "2")
            print(f"  {seconds / copies / two_threads:.2f} times the time per shape")
    # KLayout runs in this process, and so comes last: a child's peak memory starts at its parent's.
    layers = routing_layers(tech)
    klayout = statistics.median(time_klayout(block, layers) for _ in range(RUNS))
    print(f"{'KLayout, nets alone':24} {klayout:7.2f} s\n  rc takes {two_threads / klayout:.2f} times that")


if __name__ == "__main__":
    main()
