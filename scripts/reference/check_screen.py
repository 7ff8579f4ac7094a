"""Counts the misses and false alarms of rlck screen on generated nets, against transients of their whole PEEC decks.

    cargo build --release && python scripts/check_screen.py [NETS] [SEED]

Each net has its own process, layer, shape, return, neighbours, gates and rise time. The supplies are grounded at both
ends. Each is screened alone, and again among far wires, which make the layout too large for the screen to simulate its
whole deck. The same runs compare the deck of --model auto with the full one.
"""

import json
import math
import random
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from klayout import db
from measuring import PROGRAM

STACKS = ["sky130A", "ihp-sg13g2", "gf180mcuD", "kanamoto-100nm"]
LIMIT = 0.1


@dataclass
class Result:
    title: str
    screened: dict[str, dict[str, Any]]
    error: float
    auto_error: float


def run(*arguments: str | Path) -> str:
    done = subprocess.run([PROGRAM, *arguments], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, arguments))}\n{done.stderr}")
    return done.stdout


def between(rng: random.Random, low: float, high: float) -> float:
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.2g}")


def draw(rng: random.Random, tech: str, path: Path) -> str:
    """The net runs from A to B, and a branch to C. Returns what it is."""
    metals = [c for c in json.loads(run("tech", tech, "--json"))["conductors"] if c["sheet_resistance"] < 1]
    metals = sorted((c for c in metals if "capacitor_over" not in c), key=lambda c: c["bottom"])
    level = rng.randrange(1, len(metals))
    own, below = metals[level], metals[rng.randrange(level)]
    width, length = max(own["min_width"], between(rng, 0.2, 12)), between(rng, 60, 4000)
    shape, kind = (
        rng.choice(["straight", "straight", "bent", "branched"]),
        rng.choice(["coplanar", "one", "grid", "strap"]),
    )
    layout = db.Layout()
    cell = layout.create_cell("net")

    def wire(metal: dict[str, Any], points: list[tuple[float, float]], size: float, names: list[str]) -> None:
        drawing, labels = (layout.layer(db.LayerInfo.from_string(metal[key][0])) for key in ("drawing", "labels"))
        cell.shapes(drawing).insert(db.DPath([db.DPoint(*point) for point in points], size))
        for name, point in zip(names, (points[-1], points[0]), strict=False):
            cell.shapes(labels).insert(db.DText(name, *point))

    def alongside(offset: float) -> list[tuple[float, float]]:
        if shape == "bent":
            return [(0, offset), (length + offset, offset), (length + offset, -length)]
        return [(0, offset), (length, offset)]

    wire(own, alongside(0), width, ["B", "A"])
    if shape == "branched":
        wire(own, [(length / 2, 0), (length / 2, -length / 3)], width, ["C"])
    # The branch leaves on the right, so all else on its layer lies on the left.
    sides, edge = [1] if shape == "branched" else [1, -1], width / 2
    if rng.random() < 0.4:
        pitch = width + max(own["min_space"], between(rng, 0.2, 4))
        edge += pitch
        for side in sides:
            wire(own, alongside(side * pitch), width, [f"N{side + 1}b", f"N{side + 1}a"])
    size, gap = max(own["min_width"], between(rng, 0.5, 8)), max(own["min_space"], between(rng, 0.5, 25))
    if kind in ("coplanar", "one"):
        for side in sides if kind == "coplanar" else [1]:
            wire(own, alongside(side * (edge + gap + size / 2)), size, ["VSS", "VSS"])
    elif kind == "grid":
        size, pitch = between(rng, 0.5, 2), between(rng, 3, 12)
        for k in range(-4, 4):
            wire(below, alongside((k + 0.5) * pitch), size, ["VSS", "VSS"])
    else:
        wire(below, alongside(0), between(rng, 4, 14), ["VSS", "VSS"])
    layout.write(str(path))
    for k in range(210):
        wire(below, [(0, 9000 + 60 * k), (40, 9000 + 60 * k)], below["min_width"], [])
    layout.write(str(path.with_name("large.gds")))
    return f"{tech} {own['name']} {width} x {length} um, {shape}, {kind}"


def judge(seed: int) -> Result:
    rng = random.Random(seed)
    tech = rng.choice(STACKS)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        title = draw(rng, tech, folder / "net.gds")
        ohm, load, rise = between(rng, 5, 1000), between(rng, 1, 500), between(rng, 15, 300)
        (folder / "drivers.csv").write_text(f"net,driver,load,from\nA,{ohm},{load}fF,A\n")
        common: list[str | Path] = [
            folder / "net.gds",
            "--tech",
            tech,
            "--report",
            folder / "out.json",
            "--threads=1",
            "-q",
        ]
        common += ["--return=VSS", f"--rise-time={rise}ps", f"--driver={ohm}", f"--load={load}fF"]
        screened = {}
        for size, file in ("small", "net.gds"), ("large", "large.gds"):
            run("screen", folder / file, *common[1:], "--nets=A", "--drivers", folder / "drivers.csv")
            screened[size] = json.loads((folder / "out.json").read_text())["nets"][0]

        def delays(model: str) -> list[float]:
            run("transient", *common, "--drive=A", f"--model={model}")
            probes = json.loads((folder / "out.json").read_text())["probes"]
            return [probe["delay_s"] for probe in probes if probe["role"] == "receiver"]

        rc, full, auto = delays("rc"), delays("rlc"), delays("auto")
    error = max((b - a for a, b in zip(rc, full, strict=True)), key=abs) / max(rc)
    apart = max((b - a for a, b in zip(full, auto, strict=True)), key=abs)
    # Under a thousandth of the rise time, the auto deck does not try.
    auto_error = apart / max(*full, 0.05e-12 * rise)
    return Result(f"{seed}: {title}, {ohm} ohm, {load} fF, {rise} ps", screened, error, auto_error)


def summarise(results: list[Result], size: str) -> None:
    tally: Counter[str] = Counter()
    for result in results:
        net, is_bad = result.screened[size], abs(result.error) > LIMIT
        found = max(net["delay_error"] or 0, net["ringing_error"] or 0, key=abs)
        fails = net["verdict"].startswith("no-") or abs(found) > LIMIT
        outcome = "cleared" if net["verdict"] == "cleared" else "fails the gate" if fails else "simulated and passes"
        tally[f"{'over' if is_bad else 'under'} 10%, {outcome}"] += 1
        if is_bad and not fails:
            print(f"missed {result.title}: {result.error:+.1%}, and the screen has {found:+.1%}")
    print(size, *(f"\n  {count:4} {kind}" for kind, count in sorted(tally.items())))
    pairs = [(result.screened[size]["delay_error_ideal_ground"], result.error) for result in results]
    apart = [abs(found - error) for found, error in pairs if found is not None]
    print(f"  with an ideal ground, the error is off by {100 * statistics.median(apart):.1f} points at the median")
    cleared = [abs(result.error) for result in results if result.screened[size]["verdict"] == "cleared"]
    print(f"  the worst net that is cleared has {max(cleared, default=0):.1%}")


def main() -> None:
    count, seed = (int(word) for word in [*sys.argv[1:], *["300", "0"][len(sys.argv) - 1 :]])
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(judge, range(seed, seed + count)))
    summarise(results, "small")
    summarise(results, "large")
    worst = max(results, key=lambda result: abs(result.auto_error))
    print(f"the auto deck is off by {worst.auto_error:+.1%} at worst, on {worst.title}")


if __name__ == "__main__":
    main()
