"""Counts the misses and false alarms of rlck screen on generated nets, against transients of their whole PEEC decks.

    cargo build --release && python scripts/reference/check_screen.py [NETS] [SEED]

Each net has its own process, layer, shape, return, neighbours, gates and rise time. The supplies are grounded at both
ends. Each is screened alone, and again among far wires, which make the layout too large for the screen to simulate its
whole deck. The same runs compare the deck of --model auto with the full one.
"""

import json
import math
import random
import statistics
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from klayout import db
from release_build import run_rlck

Json = dict[str, Any]
Point = tuple[float, float]

STACKS = ["sky130A", "ihp-sg13g2", "gf180mcuD", "kanamoto-100nm"]
# A net needs inductance if that changes its delay by more than this fraction.
LIMIT = 0.1
# So many far wires make a layout too large for the screen to simulate its whole deck.
FAR_WIRES = 210
# The error of the auto deck is relative to the delay, or to this fraction of the rise time if that is more.
# The deck does not try to get under a thousandth of the rise time, which is 2% of this.
MIN_DELAY_PER_RISE_TIME = 0.05


@dataclass
class Result:
    """What the screen and the transients make of one net."""

    title: str
    # The net's entry in the screen's report, for the "small" and for the "large" layout.
    screened: dict[str, Json]
    # How much the full deck changes the delay of the RC deck, and the auto deck that of the full one, as fractions.
    error: float
    auto_error: float


def log_uniform(rng: random.Random, low: float, high: float) -> float:
    """A random value with two significant digits, whose logarithm is evenly distributed."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.2g}")


def routing_metals(tech: str) -> list[Json]:
    """The conductors of a stack from the bottom up, without resistive ones and the plates of capacitors."""
    conductors = json.loads(run_rlck("tech", tech, "--json"))["conductors"]
    metals = [metal for metal in conductors if metal["sheet_resistance"] < 1 and "capacitor_over" not in metal]
    return sorted(metals, key=lambda metal: metal["bottom"])


class RandomNet:
    """A layout with a net from A to B, at times with a branch to C. Lengths are in µm."""

    def __init__(self, rng: random.Random, tech: str) -> None:
        self.rng = rng
        metals = routing_metals(tech)
        level = rng.randrange(1, len(metals))
        self.metal = metals[level]
        self.lower_metal = metals[rng.randrange(level)]
        self.width = max(self.metal["min_width"], log_uniform(rng, 0.2, 12))
        self.length = log_uniform(rng, 60, 4000)
        self.shape = rng.choice(["straight", "straight", "bent", "branched"])
        self.return_kind = rng.choice(["coplanar", "one", "grid", "strap"])
        self.title = f"{tech} {self.metal['name']} {self.width} x {self.length} um, {self.shape}, {self.return_kind}"
        # 1 is the left of the net, and -1 its right. A branch leaves on the right, so all else then lies on the left.
        self.free_sides = [1] if self.shape == "branched" else [1, -1]

        self.layout = db.Layout()
        self.cell = self.layout.create_cell("net")
        self.add_wire(self.metal, self.alongside(0), self.width, ["B", "A"])
        if self.shape == "branched":
            branch = [(self.length / 2, 0), (self.length / 2, -self.length / 3)]
            self.add_wire(self.metal, branch, self.width, ["C"])
        outer_edge = self.width / 2
        if rng.random() < 0.4:
            outer_edge += self.add_neighbours()
        self.add_return(outer_edge)

    def add_wire(self, metal: Json, points: Sequence[Point], width: float, names: list[str]) -> None:
        """The first of `names`, if any, labels the wire's last point, and the second its first point."""
        shapes = self.cell.shapes(self.layout.layer(db.LayerInfo.from_string(metal["drawing"][0])))
        labels = self.cell.shapes(self.layout.layer(db.LayerInfo.from_string(metal["labels"][0])))
        shapes.insert(db.DPath([db.DPoint(*point) for point in points], width))
        for name, point in zip(names, (points[-1], points[0]), strict=False):
            labels.insert(db.DText(name, *point))

    def alongside(self, offset: float) -> list[Point]:
        """The points of a wire that follows the net, `offset` to its left."""
        if self.shape == "bent":
            return [(0, offset), (self.length + offset, offset), (self.length + offset, -self.length)]
        return [(0, offset), (self.length, offset)]

    def add_neighbours(self) -> float:
        """Adds a quiet wire on each free side, and returns the pitch."""
        pitch = self.width + max(self.metal["min_space"], log_uniform(self.rng, 0.2, 4))
        for side in self.free_sides:
            self.add_wire(self.metal, self.alongside(side * pitch), self.width, [f"N{side + 1}b", f"N{side + 1}a"])
        return float(pitch)

    def add_return(self, outer_edge: float) -> None:
        """Adds wires of VSS: on the net's metal beyond `outer_edge`, or on the lower metal under the net."""
        width = max(self.metal["min_width"], log_uniform(self.rng, 0.5, 8))
        gap = max(self.metal["min_space"], log_uniform(self.rng, 0.5, 25))
        labels = ["VSS", "VSS"]
        if self.return_kind in ("coplanar", "one"):
            sides = self.free_sides if self.return_kind == "coplanar" else [1]
            for side in sides:
                self.add_wire(self.metal, self.alongside(side * (outer_edge + gap + width / 2)), width, labels)
        elif self.return_kind == "grid":
            width = log_uniform(self.rng, 0.5, 2)
            pitch = log_uniform(self.rng, 3, 12)
            for index in range(-4, 4):
                self.add_wire(self.lower_metal, self.alongside((index + 0.5) * pitch), width, labels)
        else:
            self.add_wire(self.lower_metal, self.alongside(0), log_uniform(self.rng, 4, 14), labels)

    def add_far_wires(self) -> None:
        """Adds short floating wires, which lie too far away to matter to the net."""
        for index in range(FAR_WIRES):
            y = 9000 + 60 * index
            self.add_wire(self.lower_metal, [(0, y), (40, y)], self.lower_metal["min_width"], [])


def largest_change(before: list[float], after: list[float]) -> float:
    """The largest change in the delay of any receiver, with its sign."""
    return max((new - old for old, new in zip(before, after, strict=True)), key=abs)


def judge(seed: int) -> Result:
    """Draws the net of a seed, screens it in both layouts, and simulates it with each model."""
    rng = random.Random(seed)
    tech = rng.choice(STACKS)
    net = RandomNet(rng, tech)
    driver_ohm = log_uniform(rng, 5, 1000)
    load_ff = log_uniform(rng, 1, 500)
    rise_ps = log_uniform(rng, 15, 300)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        net.layout.write(str(folder / "small.gds"))
        net.add_far_wires()
        net.layout.write(str(folder / "large.gds"))
        drivers = folder / "drivers.csv"
        drivers.write_text(f"net,driver,load,from\nA,{driver_ohm},{load_ff}fF,A\n")

        def report(command: str, size: str, *options: str | Path) -> Any:
            common = [f"--tech={tech}", "--return=VSS", "--threads=1", "--quiet", f"--report={folder / 'out.json'}"]
            gates = [f"--rise-time={rise_ps}ps", f"--driver={driver_ohm}", f"--load={load_ff}fF"]
            run_rlck(command, folder / f"{size}.gds", *common, *gates, *options)
            return json.loads((folder / "out.json").read_text())

        screened = {}
        for size in ("small", "large"):
            screened[size] = report("screen", size, "--nets=A", "--drivers", drivers)["nets"][0]
        delays = {}
        for model in ("rc", "rlc", "auto"):
            probes = report("transient", "small", "--drive=A", f"--model={model}")["probes"]
            delays[model] = [probe["delay_s"] for probe in probes if probe["role"] == "receiver"]

    error = largest_change(delays["rc"], delays["rlc"]) / max(delays["rc"])
    min_delay = MIN_DELAY_PER_RISE_TIME * rise_ps * 1e-12
    auto_error = largest_change(delays["rlc"], delays["auto"]) / max(*delays["rlc"], min_delay)
    return Result(f"{seed}: {net.title}, {driver_ohm} ohm, {load_ff} fF, {rise_ps} ps", screened, error, auto_error)


def summarise(results: list[Result], size: str) -> None:
    """Prints how the screen's verdicts on the "small" or the "large" layouts compare with the transients."""
    tally: Counter[str] = Counter()
    differences = []
    cleared_errors = []
    for result in results:
        net = result.screened[size]
        needs_inductance = abs(result.error) > LIMIT
        estimate = max(net["delay_error"] or 0, net["ringing_error"] or 0, key=abs)
        fails = net["verdict"].startswith("no-") or abs(estimate) > LIMIT
        if net["verdict"] == "cleared":
            outcome = "cleared"
            cleared_errors.append(abs(result.error))
        elif fails:
            outcome = "fails the gate"
        else:
            outcome = "simulated and passes"
        tally[f"{'over' if needs_inductance else 'under'} {LIMIT:.0%}, {outcome}"] += 1
        if needs_inductance and not fails:
            print(f"missed {result.title}: {result.error:+.1%}, and the screen has {estimate:+.1%}")
        if net["delay_error_ideal_ground"] is not None:
            differences.append(abs(net["delay_error_ideal_ground"] - result.error))
    print(size, *(f"\n  {count:4} {kind}" for kind, count in sorted(tally.items())))
    points = 100 * statistics.median(differences)
    print(f"  with an ideal ground, the error is off by {points:.1f} points at the median")
    print(f"  the worst net that is cleared has {max(cleared_errors, default=0):.1%}")


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    first_seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(judge, range(first_seed, first_seed + count)))
    summarise(results, "small")
    summarise(results, "large")
    worst = max(results, key=lambda result: abs(result.auto_error))
    print(f"the auto deck is off by {worst.auto_error:+.1%} at worst, on {worst.title}")


if __name__ == "__main__":
    main()
