"""Times rlck sweep against fasterhenry on three coils, and alone on two large structures.

    cargo build --release && cargo install fasterhenry-cli && python scripts/benchmark_sweep.py [coils] [large]

Each time is that of the whole process. It needs klayout to draw the large structures.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

from klayout import db
from measuring import PROGRAM, ROOT, measure

COILS = {"square_spiral": ["P1:P2"], "octagon_spiral": ["P1:P2"], "transformer": ["P1:P2", "S1:S2"]}


def sweep(layout: Path, ports: list[str], folder: Path, *options: str | Path) -> list[str | Path]:
    fixed = ["--model", "rl", "--freq", "100MHz:10GHz:21:log", "--quiet", *(f"--port={port}" for port in ports)]
    stack, out = ROOT / "testdata/uniform.json", folder / f"out.s{len(ports)}p"
    return [PROGRAM, "sweep", layout, "--tech", stack, *fixed, "-o", out, *options]


def coils(folder: Path) -> None:
    ratios = []
    for name, ports in COILS.items():
        command = sweep(ROOT / f"testdata/layouts/{name}.gds", ports, folder)
        ours = statistics.median(measure(command)[0] for _ in range(51))
        peer: list[str | Path] = ["fasterhenry", "run", ROOT / f"testdata/fasthenry/{name}.inp"]
        theirs = statistics.median(measure(peer)[0] for _ in range(3))
        ratios.append(theirs / ours)
        print(f"{name:16} rlck {ours * 1e3:5.1f} ms  fasterhenry {theirs:6.3f} s  {ratios[-1]:4.0f} times")
    print(f"geometric mean: {statistics.geometric_mean(ratios):.0f} times")


def draw(
    path: Path, boxes: list[tuple[int, float, float, float, float]], labels: list[tuple[int, str, float, float]]
) -> None:
    layout = db.Layout()
    cell = layout.create_cell(path.stem)
    for layer, left, bottom, right, top in boxes:
        cell.shapes(layout.layer(layer, 0)).insert(db.DBox(left, bottom, right, top))
    for layer, name, x, y in labels:
        cell.shapes(layout.layer(layer, 25)).insert(db.DText(name, x, y))
    layout.write(str(path))


def power_grid(path: Path, lines: int) -> None:
    """Power and ground take turns on two layers at a pitch of 10 µm, and are shorted in the far corner."""
    end = 10.0 * (lines - 1)
    boxes = [(5, -12.0, 10.0 * k - 2, end + 2, 10.0 * k + 2) for k in range(lines)]
    boxes += [(3, 10.0 * k - 2, -2.0, 10.0 * k + 2, end + 2) for k in range(lines)]
    crossings = [(i, j) for i in range(lines) for j in range(lines) if (i + j) % 2 == 0] + [(lines - 1, lines - 2)]
    boxes += [(4, 10.0 * i - 1, 10.0 * j - 1, 10.0 * i + 1, 10.0 * j + 1) for i, j in crossings]
    draw(path, boxes, [(5, "A", -12, 0), (5, "B", -12, 10)])


def plane(path: Path) -> None:
    """A wire crosses a slot in a plane of 600 µm, and returns through it."""
    boxes = [(1, 0, -300, 290, 300), (1, 310, -300, 600, 300), (1, 290, 100, 310, 300), (1, 290, -300, 310, -100)]
    boxes += [(5, 5, -4, 595, 4), (4, 587, -4, 595, 4), (3, 587, -4, 595, 4), (2, 587, -4, 595, 4)]
    draw(path, [*boxes], [(5, "A", 5, 0), (1, "B", 5, 0)])


def large(folder: Path) -> None:
    plane(folder / "plane.gds")
    for lines in (40, 80, 160):
        power_grid(folder / f"grid_{lines}.gds", lines)
    for name, accuracy in [("plane", "fine"), ("grid_40", "normal"), ("grid_80", "normal"), ("grid_160", "normal")]:
        options = ["--accuracy", accuracy, "--report", str(folder / "report.json")]
        seconds, megabytes = measure(sweep(folder / f"{name}.gds", ["A:B"], folder, *options))
        report = json.loads((folder / "report.json").read_text())
        print(f"{name:9} {seconds:5.1f} s {megabytes:5.0f} MB", report["counts"], report["points"][-1]["ports"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ["coils", "large"]:
            {"coils": coils, "large": large}[part](Path(scratch))
