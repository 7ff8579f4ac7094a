"""Times rlck sweep against fasterhenry on three coils, and alone on two large structures.

    cargo build --release && cargo install fasterhenry-cli && python scripts/benchmarks/sweep.py [coils] [large]

Each time is that of the whole process. It needs klayout to draw the large structures.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

from klayout import db
from measuring import PROGRAM, ROOT, Command, measure, median_seconds

COILS = {"square_spiral": ["P1:P2"], "octagon_spiral": ["P1:P2"], "transformer": ["P1:P2", "S1:S2"]}
RLCK_RUNS = 51
FASTERHENRY_RUNS = 3

# The GDS layers of testdata/uniform.json, and the datatype of its labels.
M1 = 1
VIA1 = 2
M2 = 3
VIA2 = 4
M3 = 5
LABELS = 25


def sweep_command(layout: Path, ports: list[str], folder: Path, *options: str | Path) -> Command:
    """The sweep that is timed: R and L at 21 frequencies, into a Touchstone file in `folder`."""
    command: list[str | Path] = [PROGRAM, "sweep", layout, "--tech", ROOT / "testdata/uniform.json"]
    command += ["--model", "rl", "--freq", "100MHz:10GHz:21:log", "--quiet"]
    command += [f"--port={port}" for port in ports]
    return [*command, "-o", folder / f"out.s{len(ports)}p", *options]


def time_coils(folder: Path) -> None:
    ratios = []
    for name, ports in COILS.items():
        ours = median_seconds(sweep_command(ROOT / f"testdata/layouts/{name}.gds", ports, folder), RLCK_RUNS)
        theirs = median_seconds(["fasterhenry", "run", ROOT / f"testdata/fasthenry/{name}.inp"], FASTERHENRY_RUNS)
        ratios.append(theirs / ours)
        print(f"{name:16} rlck {ours * 1e3:5.1f} ms  fasterhenry {theirs:6.3f} s  {ratios[-1]:4.0f} times")
    print(f"geometric mean: {statistics.geometric_mean(ratios):.0f} times")


def write_layout(path: Path, boxes: dict[int, list[db.DBox]], labels: dict[int, list[db.DText]]) -> None:
    """Writes one cell with the boxes and labels of each layer."""
    layout = db.Layout()
    cell = layout.create_cell(path.stem)
    for layer, layer_boxes in boxes.items():
        for box in layer_boxes:
            cell.shapes(layout.layer(layer, 0)).insert(box)
    for layer, layer_labels in labels.items():
        for label in layer_labels:
            cell.shapes(layout.layer(layer, LABELS)).insert(label)
    layout.write(str(path))


def write_power_grid(path: Path, lines: int) -> None:
    """Power and ground take turns on two layers at a pitch of 10 µm, and are shorted in the far corner."""
    pitch = 10.0
    end = pitch * (lines - 1)
    rows = [db.DBox(-12, -2, end + 2, 2).moved(0, pitch * row) for row in range(lines)]
    columns = [db.DBox(-2, -2, 2, end + 2).moved(pitch * column, 0) for column in range(lines)]
    same_net = [(column, row) for column in range(lines) for row in range(lines) if (column + row) % 2 == 0]
    short = (lines - 1, lines - 2)
    vias = [db.DBox(-1, -1, 1, 1).moved(pitch * column, pitch * row) for column, row in [*same_net, short]]
    write_layout(path, {M3: rows, M2: columns, VIA2: vias}, {M3: [db.DText("A", -12, 0), db.DText("B", -12, pitch)]})


def write_plane(path: Path) -> None:
    """A wire crosses a slot in a plane of 600 µm, and returns through the plane."""
    halves = [db.DBox(0, -300, 290, 300), db.DBox(310, -300, 600, 300)]
    bridges = [db.DBox(290, 100, 310, 300), db.DBox(290, -300, 310, -100)]
    wire = db.DBox(5, -4, 595, 4)
    far_end = db.DBox(587, -4, 595, 4)
    boxes = {M1: halves + bridges, M3: [wire], VIA2: [far_end], M2: [far_end], VIA1: [far_end]}
    write_layout(path, boxes, {M3: [db.DText("A", 5, 0)], M1: [db.DText("B", 5, 0)]})


def time_large_structures(folder: Path) -> None:
    write_plane(folder / "plane.gds")
    for lines in (40, 80, 160):
        write_power_grid(folder / f"grid_{lines}.gds", lines)
    for name, accuracy in [("plane", "fine"), ("grid_40", "normal"), ("grid_80", "normal"), ("grid_160", "normal")]:
        options = ["--accuracy", accuracy, "--report", str(folder / "report.json")]
        cost = measure(sweep_command(folder / f"{name}.gds", ["A:B"], folder, *options))
        report = json.loads((folder / "report.json").read_text())
        highest = report["points"][-1]
        print(f"{name:9} {cost.seconds:5.1f} s {cost.megabytes:5.0f} MB", report["counts"], highest["ports"])


def main() -> None:
    parts = {"coils": time_coils, "large": time_large_structures}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
