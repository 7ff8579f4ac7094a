"""Times rlck extract on a routed block: against KLayout, by threads and model, and on arrays of the block.

    cargo build --release && python scripts/benchmark_block.py LAYOUT TECH [COPIES]...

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


def routing_layers(tech: str) -> list[str]:
    """The GDS layers of the metals and the cuts between them, without the poly."""
    stack = json.loads(subprocess.check_output([PROGRAM, "tech", tech, "--json"]))
    metals = sorted((c for c in stack["conductors"] if "capacitor_over" not in c), key=lambda c: c["bottom"])[1:]
    cuts = {(via["lower"], via["upper"]): via["drawing"][0] for via in stack["vias"]}
    layers = [metals[0]["drawing"][0]]
    for lower, upper in pairwise(metals):
        layers += [cuts[lower["name"], upper["name"]], upper["drawing"][0]]
    return layers


def trace(path: Path, layers: list[str]) -> float:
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
    layout = db.Layout()
    layout.read(str(block))
    cell = layout.top_cell()
    top, box, gap = layout.create_cell("array"), cell.dbbox(), 10.0
    rows = max(k for k in range(1, math.isqrt(copies) + 1) if copies % k == 0)
    steps = db.DVector(box.width() + gap, 0), db.DVector(0, box.height() + gap)
    top.insert(db.DCellInstArray(cell.cell_index(), db.DTrans(), *steps, copies // rows, rows))
    layout.write(str(path))


def extract(title: str, runs: int, *arguments: str | Path) -> float:
    results = [measure([PROGRAM, "extract", "--quiet", *arguments]) for _ in range(runs)]
    seconds = statistics.median(result[0] for result in results)
    print(f"{title:24} {seconds:7.2f} s {max(result[1] for result in results):6.0f} MB", flush=True)
    return seconds


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    block, tech = Path(sys.argv[1]), sys.argv[2]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rc: list[str | Path] = ["--tech", tech, "--model", "rc", "-o", folder / "block.spef"]
        alone = extract("rc, one thread", RUNS, block, *rc, "--threads", "1")
        both = extract("rc, two threads", RUNS, block, *rc, "--threads", "2")
        print(f"  {alone / both:.2f} times as fast")
        extract("rlc", RUNS, block, "--tech", tech, "-o", folder / "block.spice", "--threads", "2")
        for copies in map(int, sys.argv[3:]):
            write_array(block, copies, folder / "array.gds")
            runs = RUNS if copies <= 10 else 1
            seconds = extract(f"rc, {copies} copies", runs, folder / "array.gds", *rc, "--threads", "2")
            print(f"  {seconds / copies / both:.2f} times the time per shape")
    # This comes last, since a child's peak memory starts at its parent's.
    layers = routing_layers(tech)
    peer = statistics.median(trace(block, layers) for _ in range(RUNS))
    print(f"{'KLayout, nets alone':24} {peer:7.2f} s\n  rc takes {both / peer:.2f} times that")


if __name__ == "__main__":
    main()
