"""Times rlck transient against ngspice on a bus with 200 coupled inductors, and compares their waveforms.

    cargo build --release && python scripts/benchmarks/transient.py

rlck's time includes its extraction. ngspice simulates the deck that rlck wrote, with steps of at most 1 ps.
"""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from klayout import db
from measuring import PROGRAM, ROOT, measure, median_seconds

Array = np.ndarray[Any, Any]

WIRES = 65
DRIVEN_WIRE = 5
# In µm.
LENGTH = 2000.0
WIDTH = 4.0
PITCH = 8.0

STOP_SECONDS = 1e-9
RUNS = 5


def write_bus(path: Path) -> None:
    """Wire k runs from the label Ak to Bk on the top metal. A wire of VSS lies on each side of the bus."""
    layout = db.Layout()
    cell = layout.create_cell("bus")
    metal = cell.shapes(layout.layer(5, 0))
    labels = cell.shapes(layout.layer(5, 25))
    for wire in range(-1, WIRES + 1):
        y = PITCH * wire
        metal.insert(db.DPath([db.DPoint(0, y), db.DPoint(LENGTH, y)], WIDTH))
        for end, x in ("A", 0.0), ("B", LENGTH):
            labels.insert(db.DText(f"{end}{wire}" if 0 <= wire < WIRES else "VSS", x, y))
    layout.write(str(path))


def write_bench(folder: Path, probes: list[str]) -> None:
    """Writes a bench for ngspice that drives and loads the deck as `rlck transient` does."""
    deck = (folder / "bus.spice").read_text().replace("\n+", "")
    pins = next(line for line in deck.splitlines() if line.startswith(".subckt")).split()[2:]
    lines = ["bench", f".include {folder}/bus.spice", f"x1 {' '.join(pins).replace('VSS', '0')} bus"]
    lines.append("v1 s 0 pwl(0 0 100p 1)")
    for wire in range(WIRES):
        source = "s" if wire == DRIVEN_WIRE else "0"
        lines += [f"r{wire} A{wire} {source} 10", f"c{wire} B{wire} 0 10f"]
    voltages = " ".join(f"v({probe})" for probe in probes)
    lines += [".control", f"tran 1p {STOP_SECONDS}", f"wrdata {folder}/ngspice.txt {voltages}"]
    lines += ["quit 0", ".endc", ".end"]
    (folder / "bench.cir").write_text("\n".join(lines) + "\n")


def time_at_half_swing(times: Array, volts: Array) -> float:
    """When a waveform first rises through 0.5 V."""
    after = int(np.argmax(volts >= 0.5))
    around = slice(after - 1, after + 1)
    return float(np.interp(0.5, volts[around], times[around]))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_bus(folder / "bus.gds")
        command: list[str | Path] = [PROGRAM, "transient", folder / "bus.gds", "--tech", ROOT / "testdata/uniform.json"]
        command += [f"--drive=A{DRIVEN_WIRE}", "--driver=10", f"--stop={STOP_SECONDS}"]
        command += ["--report", folder / "bus.json", "-o", folder / "bus.csv", "-o", folder / "bus.spice"]
        rlck_seconds = median_seconds(command, RUNS)
        report = json.loads((folder / "bus.json").read_text())
        probes = [probe["name"] for probe in report["probes"]]
        write_bench(folder, probes)
        ngspice_seconds = measure(["ngspice", "-b", folder / "bench.cir"]).seconds
        rlck_times, *rlck_columns = np.loadtxt(folder / "bus.csv", delimiter=",", skiprows=1, unpack=True)
        ngspice_columns = np.loadtxt(folder / "ngspice.txt", unpack=True)

    # ngspice repeats the column of times before each voltage.
    times = ngspice_columns[0]
    expected = dict(zip(probes, ngspice_columns[1::2], strict=True))
    found = {probe: np.interp(times, rlck_times, volts) for probe, volts in zip(probes, rlck_columns, strict=True)}
    difference = max(abs(found[probe] - expected[probe]).max() for probe in probes)

    driver = f"A{DRIVEN_WIRE}"
    receiver = f"B{DRIVEN_WIRE}"
    expected_delay = time_at_half_swing(times, expected[receiver]) - time_at_half_swing(times, expected[driver])
    delay_error = report["probes"][probes.index(receiver)]["delay_s"] / expected_delay - 1
    print(report["counts"])
    print(f"rlck {rlck_seconds:.2f} s, ngspice {ngspice_seconds:.1f} s: {ngspice_seconds / rlck_seconds:.0f} times")
    print(f"the waveforms differ by {difference:.2%} of the swing, and the delay by {delay_error:+.2%}")


if __name__ == "__main__":
    main()
