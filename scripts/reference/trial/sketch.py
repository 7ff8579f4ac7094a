"""What the trial's layouts are drawn with: a chip stack's metals, wires, via arrays and labels. Lengths are in µm."""

import itertools
import json
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from klayout import db

Point = tuple[float, float]

TECHFILES = Path(__file__).resolve().parents[3] / "techfiles"

# The database unit.
UNIT = 0.001

# Edges that are parallel to an axis lie on multiples of this, as do the sides of the reference's cells.
RASTER = 0.5

# Cuts lie on the manufacturing grid.
CUT_RASTER = 0.005

# For each stack its vias from the first metal up: the spacing of cuts in an array, and the enclosure by both metals.
VIA_RULES = {
    "sky130A": {"via": (0.17, 0.085), "via2": (0.2, 0.085), "via3": (0.2, 0.09), "via4": (0.8, 0.31)},
    "ihp-sg13g2": {
        "Via1": (0.29, 0.05),
        "Via2": (0.29, 0.05),
        "Via3": (0.29, 0.05),
        "Via4": (0.29, 0.05),
        "TopVia1": (0.42, 0.42),
        "TopVia2": (1.06, 0.5),
    },
    "gf180mcuD": {"Via1": (0.36, 0.06), "Via2": (0.36, 0.06), "Via3": (0.36, 0.06), "Via4": (0.36, 0.06)},
}


@dataclass(frozen=True)
class Via:
    """A via's layer and design rules."""

    layer: str
    size: float
    spacing: float
    enclosure: float

    def positions(self, low: float, high: float, max_count: int | None = None) -> list[float]:
        """The lower sides of as many cuts as fit between two metal edges, or of `max_count` of them, centred."""
        pitch = self.size + self.spacing
        room = high - low - 2 * self.enclosure + self.spacing
        count = math.floor(room / pitch + 1e-9)
        if max_count is not None:
            count = min(count, max_count)
        extent = count * pitch - self.spacing
        first = round((low + high - extent) / 2 / CUT_RASTER) * CUT_RASTER
        return [first + index * pitch for index in range(count)]

    def array(self, box: db.DBox, columns: int | None = None, rows: int | None = None) -> db.Region:
        """An array that is centred in `box`, and fills it unless `columns` or `rows` are given."""
        cuts = db.Region()
        lefts = self.positions(box.left, box.right, columns)
        bottoms = self.positions(box.bottom, box.top, rows)
        for x, y in itertools.product(lefts, bottoms):
            cuts.insert(db.DBox(x, y, x + self.size, y + self.size).to_itype(UNIT))
        return cuts


def region(box: db.DBox) -> db.Region:
    """A box as a region in database units."""
    return db.Region(box.to_itype(UNIT))


def outline(points: Sequence[Point], width: float) -> db.Region:
    """A wire along `points`, with mitred corners and flush ends."""
    path = db.DPath([db.DPoint(*point) for point in points], width)
    return db.Region(path.to_itype(UNIT).polygon())


def round_up(length: float) -> float:
    """The next multiple of the raster."""
    return math.ceil(length / RASTER) * RASTER


class Sketch:
    """A layout in the making. Metals are named by their level, which is 0 for the first metal."""

    def __init__(self, stack_name: str, rng: random.Random, serial: int, compact: bool) -> None:
        self.rng = rng
        # How many layouts of this kind come from lower seeds.
        self.serial = serial
        self.compact = compact
        self.stack_path = TECHFILES / f"{stack_name}.json"
        self.stack: dict[str, Any] = json.loads(self.stack_path.read_text())
        conductors = {conductor["name"]: conductor for conductor in self.stack["conductors"]}
        rules = VIA_RULES[stack_name]
        vias = [via for via in self.stack["vias"] if via["name"] in rules]
        self.vias = [Via(via["drawing"][0], via["cut_size"], *rules[via["name"]]) for via in vias]
        self.metals = [conductors[vias[0]["lower"]]] + [conductors[via["upper"]] for via in vias]
        # The polygons of each layer as they were drawn, not merged.
        self.shapes: dict[str, list[db.Polygon]] = {}
        # The layer and place of each label.
        self.labels: dict[str, tuple[str, Point]] = {}

    def length(self, low: float, high: float, step: float = RASTER) -> float:
        """A random length from `low` to `high` in steps. A compact layout keeps to the lowest third."""
        steps = math.floor((high - low) / step)
        if self.compact:
            steps //= 3
        return low + step * self.rng.randint(0, steps)

    def width(self, low: float, high: float) -> float:
        """A random width in whole µm, so that a wire's edges are on the raster when its centre line is."""
        return self.length(low, high, 2 * RASTER)

    def lead(self, width: float) -> float:
        """A random length for a lead, enough for its current to be even at the terminal."""
        return round_up(1.2 * width) + self.length(2, 14)

    def sometimes(self, probability: float) -> bool:
        """True with that probability."""
        return self.rng.random() < probability

    def in_turn(self, variants: Sequence[str]) -> str:
        """One of `variants`, which the layouts of a kind take in turn so that a short trial meets most of them.

        Their number must not be a multiple of the number of stacks, or a variant would always have the same stack.
        """
        return variants[self.serial % len(variants)]

    def levels(self, count: int) -> list[int]:
        """`count` neighbouring metals, lowest first. The topmost are favoured, as they are by designers."""
        highest_start = len(self.metals) - count
        start = highest_start if self.sometimes(0.4) else self.rng.randint(0, highest_start)
        return list(range(start, start + count))

    def add(self, layer: str, shapes: db.Region) -> None:
        """Draws shapes on a layer that is named as in "68/20"."""
        self.shapes.setdefault(layer, []).extend(polygon.dup() for polygon in shapes.each())

    def metal(self, level: int, shapes: db.Region) -> None:
        """Draws shapes on a metal as they are."""
        self.add(self.metals[level]["drawing"][0], shapes)

    def pieces(self, level: int, shapes: db.Region) -> None:
        """Draws shapes on a metal: whole, or at times as two parts that abut or overlap."""
        if self.sometimes(0.65):
            self.metal(level, shapes)
            return
        box = shapes.bbox().to_dtype(UNIT)
        fraction = self.rng.uniform(0.25, 0.7)
        first = box.dup()
        if self.sometimes(0.5):
            first.right = round_up(box.left + fraction * box.width())
        else:
            first.top = round_up(box.bottom + fraction * box.height())
        overlap = self.rng.choice([0, 0, RASTER, 2 * RASTER])
        self.metal(level, shapes & region(first.enlarged(overlap, overlap)))
        self.metal(level, shapes - region(first))

    def wire(self, level: int, points: Sequence[Point], width: float) -> None:
        """Draws a wire: as one outline, or at times, if all its legs are parallel to the axes, as a box for each."""
        legs = list(itertools.pairwise(points))
        slanted = any(start[0] != end[0] and start[1] != end[1] for start, end in legs)
        whole = outline(points, width)
        if slanted:
            self.metal(level, whole)
        elif self.sometimes(0.6):
            self.pieces(level, whole)
        else:
            for start, end in legs:
                box = db.DBox(*start, *end).enlarged(width / 2, width / 2)
                self.metal(level, whole & region(box))

    def array(self, levels: Sequence[int], box: db.DBox, columns: int | None = None, rows: int | None = None) -> None:
        """Joins neighbouring metals by via arrays in `box`, which all of them must cover."""
        for level in levels[:-1]:
            via = self.vias[level]
            self.add(via.layer, via.array(box, columns, rows))

    def stitch(self, levels: Sequence[int], area: db.Region) -> None:
        """Joins neighbouring metals by the cuts of one lattice that fit into `area`, which may have any shape."""
        for level in levels[:-1]:
            via = self.vias[level]
            lattice = via.array(area.bbox().to_dtype(UNIT))
            allowed = area.sized(-round(via.enclosure / UNIT))
            self.add(via.layer, lattice.inside(allowed))

    def terminal(self, name: str, level: int, point: Point) -> None:
        """Puts a label at `point`, which must be the middle of a lead's end face."""
        self.labels[name] = (self.metals[level]["labels"][0], point)
