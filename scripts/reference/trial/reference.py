"""The reference R and L of a trial layout, extrapolated from two grids and kept in a file of JSON lines.

A stored reference is keyed by seed, frequency, geometry and stack. Delete the file after changing the solver or grids.
"""

import json
import math
import tempfile
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from cells import Drawing, Resolution
from grid import Network
from inductance import Array
from klayout import db
from layouts import Layout

# The sides in µm of the coarse and the fine grid's cells.
DC_CELLS = (0.25, 0.125)
AC_CELLS = (0.5, 0.25)

# The greatest height in µm of the thickest metal's slices on the coarse grid. The fine grid halves every slice.
# With these cells and slices the fine grid has two or more to a skin depth up to 10 GHz, where that is about 0.9 µm.
COARSE_SLICE = 0.75

# The error at DC falls as this power of the cell, which the singular current at an inner right angle sets.
DC_ORDER = 4 / 3

# The error of the change from DC falls as this power of the cell.
AC_ORDER = 2


@dataclass(frozen=True)
class Reference:
    """R and L of one layout at one frequency, which is 0 for DC."""

    seed: int
    frequency_hz: float
    digest: str
    resistance_ohm: float
    inductance_h: float
    # The difference between the two grids as a share of the value. At a frequency it includes that of DC.
    resistance_uncertainty: float
    inductance_uncertainty: float
    seconds: float
    # Whether current enters the leads' faces evenly. Otherwise each face is at one potential.
    even_feed: bool = False


def write_for_grid(layout: Layout, path: Path) -> None:
    """Writes the upright layout, with each lead longer by what the width bias will take off its end.

    The terminals then stay where their labels are, as they do in rlck, and on the sides of the cells.
    """
    layout.write(path, upright=True)
    drawing = Drawing(path)
    for conductor in layout.sketch.metals:
        setback = round(-conductor.get("width_bias", 0) / 2 / drawing.unit)
        if setback <= 0:
            continue
        for pin in drawing.labels(conductor):
            point = db.DPoint(pin.x, pin.y).to_itype(drawing.unit)
            spot = db.Region(db.Box(point, point).enlarged(1, 1))
            face = drawing.region(conductor["drawing"]).edges().interacting(spot)
            drawing.top.shapes(drawing.layer(conductor["drawing"][0])).insert(face.extended_out(setback))
    drawing.layout.write(str(path))


def values_on_grid(layout: Layout, path: Path, resolution: Resolution, frequency: float, even_feed: bool) -> Array:
    """R and L at DC if `frequency` is 0, and otherwise their change from DC on the same cells and slices."""
    network = Network(path, layout.sketch.stack, [("A", "B")], resolution, even_feed=even_feed)
    at_dc = np.ravel(network.solve())
    if frequency == 0:
        return at_dc
    change: Array = np.ravel(network.solve(frequency)) - at_dc
    return change


def resolutions(layout: Layout, frequency: float) -> list[Resolution]:
    """The coarse and the fine grid."""
    if frequency == 0:
        return [Resolution(cell, apertures=True) for cell in DC_CELLS]
    sketch = layout.sketch
    thickest = max(metal["thickness"] for metal in sketch.metals if metal["drawing"][0] in sketch.shapes)
    slices = math.ceil(thickest / COARSE_SLICE)
    return [
        Resolution(cell, slices, subdivision, apertures=True)
        for cell, subdivision in zip(AC_CELLS, (1, 2), strict=True)
    ]


def solve(layout: Layout, frequency: float, at_dc: Reference | None, even_feed: bool) -> Reference:
    """The reference at DC, or at `frequency` as the change from DC added to the reference `at_dc`."""
    start = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "upright.gds"
        write_for_grid(layout, path)
        grids = resolutions(layout, frequency)
        coarse, fine = (values_on_grid(layout, path, grid, frequency, even_feed) for grid in grids)
    order = AC_ORDER if frequency else DC_ORDER
    values = fine + (fine - coarse) / (2**order - 1)
    differences = np.abs(fine - coarse)
    if at_dc is not None:
        dc_values = np.array([at_dc.resistance_ohm, at_dc.inductance_h])
        values += dc_values
        differences += dc_values * [at_dc.resistance_uncertainty, at_dc.inductance_uncertainty]
    uncertainties = differences / values
    return Reference(
        seed=layout.seed,
        frequency_hz=frequency,
        digest=layout.digest(),
        resistance_ohm=float(values[0]),
        inductance_h=float(values[1]),
        resistance_uncertainty=float(uncertainties[0]),
        inductance_uncertainty=float(uncertainties[1]),
        seconds=round(time.process_time() - start, 2),
        even_feed=even_feed,
    )


def stored(cache: Path, layout: Layout, frequency: float, even_feed: bool) -> Reference | None:
    """The reference that `cache` holds for this geometry and stack, if any."""
    if not cache.exists():
        return None
    key = (layout.seed, frequency, layout.digest(), even_feed)
    # What follows the last newline is a line that another run has yet to finish.
    for line in cache.read_text().split("\n")[:-1]:
        known = Reference(**json.loads(line))
        if (known.seed, known.frequency_hz, known.digest, known.even_feed) == key:
            return known
    return None


def reference(cache: Path, layout: Layout, frequency: float, even_feed: bool = False) -> Reference:
    """The reference from `cache`. One that is missing is solved and appended at once."""
    known = stored(cache, layout, frequency, even_feed)
    if known is not None:
        return known
    at_dc = reference(cache, layout, 0.0) if frequency else None
    solved = solve(layout, frequency, at_dc, even_feed)
    cache.parent.mkdir(parents=True, exist_ok=True)
    with cache.open("a") as file:
        file.write(json.dumps(asdict(solved)) + "\n")
    return solved
