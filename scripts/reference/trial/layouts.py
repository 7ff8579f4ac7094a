"""Random layouts as chip designers draw them, each with one port from A to B. `draw(seed)` gives one.

Any 30 seeds in a row hold every kind on every stack. To keep the reference exact and quick:

- edges that are parallel to an axis lie on multiples of 0.5 µm;
- metal and holes are at least 2 µm wide, and gaps at least 1.5 µm;
- a label is in the middle of the end face of a lead that is at most 20 µm wide and at least 1.2 widths long, with no
  via within a width of the face. rlck and the reference then both take the whole face as the terminal.
"""

import hashlib
import json
import random
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import coils
import wiring
from klayout import db
from sketch import UNIT, VIA_RULES, Sketch

KINDS: dict[str, Callable[[Sketch], str]] = {
    "coil": coils.symmetric_coil,
    "stacked": coils.stacked_turn,
    "lap": wiring.lap,
    "corner": wiring.corner,
    "mesh": wiring.power_mesh,
    "slotted": wiring.slotted,
    "cheesed": wiring.cheesed,
    "taper": wiring.taper,
    "pad": wiring.pad,
    "ring": coils.guard_ring,
}
STACKS = list(VIA_RULES)

# Seeds below this give layouts that are small enough for a reference with skin effect.
COMPACT_SEEDS = 30

# The fraction of layouts that rlck gets as a rotated subcell.
ROTATED_FRACTION = 0.25

# What the reference reads of a stack's conductors and vias, apart from their layers.
PHYSICAL_FIELDS = ("name", "bottom", "thickness", "sheet_resistance", "width_bias", "cut_size", "cut_resistance")


@dataclass(frozen=True)
class Layout:
    """A drawn layout, and how it is placed for rlck."""

    seed: int
    kind: str
    variant: str
    stack_name: str
    sketch: Sketch
    # In degrees. At 0 the layout is flat, and otherwise a subcell.
    angle: float
    mirrored: bool

    def digest(self) -> str:
        """A fingerprint of the upright geometry and the stack, which tells whether a stored reference still holds."""
        sketch = self.sketch
        shapes = {layer: sorted(map(str, polygons)) for layer, polygons in sketch.shapes.items()}
        layers = sketch.stack["conductors"] + sketch.stack["vias"]
        stack = [[layer.get(field) for field in PHYSICAL_FIELDS] for layer in layers]
        text = json.dumps([shapes, sketch.labels, stack], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def write(self, path: Path, upright: bool = False) -> None:
        """Writes GDSII, as it is placed for rlck or else `upright`. The labels are always in the top cell."""
        layout = db.Layout()
        layout.dbu = UNIT
        top = layout.create_cell(f"{self.kind}_{self.seed}")
        cell = top
        placement = db.DCplxTrans()
        if self.angle and not upright:
            cell = layout.create_cell("upright")
            placement = db.DCplxTrans(1, self.angle, self.mirrored, 0, 0)
            top.insert(db.DCellInstArray(cell.cell_index(), placement))
        for layer, polygons in self.sketch.shapes.items():
            shapes = cell.shapes(layout.layer(db.LayerInfo.from_string(layer)))
            for polygon in polygons:
                shapes.insert(polygon)
        for name, (layer, point) in self.sketch.labels.items():
            place = placement * db.DPoint(*point)
            top.shapes(layout.layer(db.LayerInfo.from_string(layer))).insert(db.DText(name, place.x, place.y))
        layout.write(str(path))


def kind_of(seed: int) -> str:
    """The kind of layout that a seed gives."""
    return list(KINDS)[seed % len(KINDS)]


def draw(seed: int) -> Layout:
    """The layout of a seed, which is the same on every run."""
    rng = random.Random(seed)
    kind = kind_of(seed)
    stack_name = STACKS[seed % len(STACKS)]
    sketch = Sketch(stack_name, rng, serial=seed // len(KINDS), compact=seed < COMPACT_SEEDS)
    variant = KINDS[kind](sketch)
    angle = 0.0
    mirrored = False
    if sketch.sometimes(ROTATED_FRACTION):
        angle = rng.choice([30.0, 45.0, round(rng.uniform(1, 359), 1)])
        mirrored = sketch.sometimes(0.5)
    return Layout(seed, kind, variant, stack_name, sketch, angle, mirrored)
