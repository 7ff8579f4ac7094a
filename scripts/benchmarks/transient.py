"""Times rlck transient against ngspice on a bus with 200 coupled inductors, and compares their waveforms.

    cargo build --release && python scripts/benchmark_transient.py

rlck's time includes its extraction. ngspice simulates the deck that rlck wrote, with steps of at most 1 ps.
"""

import json
import statistics
import tempfile
from pathlib import Path

import numpy as np
from klayout import db
from measuring import PROGRAM, ROOT, measure

WIRES, LENGTH, STOP = 65, 2000.0, 1e-9


def draw(path: Path) -> None:
    layout = db.Layout()
    cell = layout.create_cell("bus")
    for k in range(-1, WIRES + 1):
        cell.shapes(layout.layer(5, 0)).insert(db.DPath([db.DPoint(0, 8 * k), db.DPoint(LENGTH, 8 * k)], 4))
        for end, x in ("A", 0.0), ("B", LENGTH):
            cell.shapes(layout.layer(5, 25)).insert(db.DText(f"{end}{k}" if 0 <= k < WIRES else "VSS", x, 8.0 * k))
    layout.write(str(path))


def write_bench(folder: Path, names: list[str]) -> None:
    deck = (folder / "bus.spice").read_text().replace("\n+", "")
    pins = next(line for line in deck.splitlines() if line.startswith(".subckt")).split()[2:]
    lines = ["bench", f".include {folder}/bus.spice", f"x1 {' '.join(pins).replace('VSS', '0')} bus"]
    lines += [
        "v1 s 0 pwl(0 0 100p 1)",
        *(f"r{k} A{k} {'s' if k == 5 else 0} 10\nc{k} B{k} 0 10f" for k in range(WIRES)),
    ]
    voltages = " ".join(f"v({name})" for name in names)
    lines += [".control", f"tran 1p {STOP}", f"wrdata {folder}/ngspice.txt {voltages}", "quit 0", ".endc", ".end"]
    (folder / "bench.cir").write_text("\n".join(lines) + "\n")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        draw(folder / "bus.gds")
        command: list[str | Path] = [PROGRAM, "transient", folder / "bus.gds", "--tech", ROOT / "testdata/uniform.json"]
        command += ["--drive=A5", "--driver=10", f"--stop={STOP}", "--report", folder / "bus.json"]
        command += ["-o", folder / "bus.csv", "-o", folder / "bus.spice"]
        ours = statistics.median(measure(command)[0] for _ in range(5))
        report = json.loads((folder / "bus.json").read_text())
        names = [probe["name"] for probe in report["probes"]]
        write_bench(folder, names)
        theirs = measure(["ngspice", "-b", folder / "bench.cir"])[0]
        a, b = np.loadtxt(folder / "bus.csv", delimiter=",", skiprows=1), np.loadtxt(folder / "ngspice.txt")
    apart = max(abs(np.interp(b[:, 0], a[:, 0], a[:, k + 1]) - b[:, 2 * k + 1]).max() for k in range(len(names)))

    def half(name: str) -> float:
        wave = b[:, 2 * names.index(name) + 1]
        after = int(np.argmax(wave >= 0.5))
        return float(np.interp(0.5, wave[after - 1 : after + 1], b[after - 1 : after + 1, 0]))

    delay = report["probes"][names.index("B5")]["delay_s"] / (half("B5") - half("A5")) - 1
    print(report["counts"])
    print(f"rlck {ours:.2f} s, ngspice {theirs:.1f} s: {theirs / ours:.0f} times")
    print(f"the waveforms differ by {apart:.2%} of the swing, and the delay by {delay:+.2%}")


if __name__ == "__main__":
    main()
