"""Compare rlck's merged shapes and texts with those KLayout reads from the same files.

The layout tests run this as `compare_shapes.py DUMP`. Each line of DUMP is one top
cell, as JSON in database units:

    [{"path": ..., "top": ..., "unit": ..., "texts": [[layer, type, [x, y], text]]},
     [[layer, datatype, [[outline, hole, ...], ...]], ...]]

Edges along the axes must agree exactly. Where slanted edges cross, each tool rounds
the crossing to the grid in its own way, so slivers along such edges are reported and
allowed. The exit status is 1 if anything else differs.
"""

import json
import math
import sys
from collections import Counter
from enum import IntEnum
from pathlib import Path
from typing import Any

from klayout import db

Layer = tuple[int, int]
Ring = list[list[int]]
Label = tuple[Layer, int, int, str]

# How far a sliver may reach from a slanted edge. Each tool moves an edge by up to one
# unit, and the comparison's own booleans round once more.
REACH = 2
# The mean width of a sliver whose edge has moved by one unit in both x and y.
MAX_SLIVER_WIDTH = math.sqrt(2)


class Verdict(IntEnum):
    """How well a layer or a cell agrees, best first."""

    IDENTICAL = 0
    ROUNDING = 1
    DIFFERENT = 2


def region_of(shapes: list[list[Ring]]) -> db.Region:
    """Build a region from shapes that each list an outline and then its holes."""
    region = db.Region()
    for outline, *holes in shapes:
        polygon = db.Polygon([db.Point(x, y) for x, y in outline])
        for hole in holes:
            polygon.insert_hole([db.Point(x, y) for x, y in hole])
        region.insert(polygon)
    return region


def near_slanted_edges(region: db.Region) -> db.Region:
    """Return the area within REACH of the edges that follow neither axis."""
    band = db.Region()
    for polygon in region.each():
        for edge in polygon.each_edge():
            if edge.dx() and edge.dy():
                spine = db.Path([edge.p1, edge.p2], 2 * REACH, REACH, REACH)
                band.insert(spine.polygon())
    return band


def compare_layer(ours: db.Region, drawn: db.Region) -> tuple[Verdict, str]:
    """Judge one layer against KLayout's unmerged shapes, and say how it differs."""
    difference = ours ^ drawn.merged()
    if difference.is_empty():
        return Verdict.IDENTICAL, ""
    stray = difference - near_slanted_edges(ours + drawn)
    if not stray.is_empty():
        place = next(iter(stray.each())).bbox()
        return Verdict.DIFFERENT, f"{stray.count()} areas differ, the first at {place}"
    # A long sliver has half its perimeter on each side.
    width = max(2 * sliver.area() / sliver.perimeter() for sliver in difference.each())
    note = f"{difference.count()} slivers, the widest {width:.2f} units on average"
    return Verdict.ROUNDING if width <= MAX_SLIVER_WIDTH else Verdict.DIFFERENT, note


def label(layer: Layer, x: int, y: int, text: str) -> Label:
    """Keep only ASCII, since KLayout does not decode Latin-1."""
    return layer, x, y, text if text.isascii() else "not ASCII"


def labels_of(cell: db.Cell, layers: dict[Layer, int]) -> Counter[Label]:
    """Return the texts of the cell itself."""
    labels: Counter[Label] = Counter()
    for layer, index in layers.items():
        for shape in cell.shapes(index).each(db.Shapes.STexts):
            try:
                text = shape.text_string
            except (RuntimeError, UnicodeDecodeError):
                text = "\ufffd"
            labels[label(layer, shape.text.x, shape.text.y, text)] += 1
    return labels


def compare_cell(head: dict[str, Any], merged: list[Any]) -> Verdict:
    """Compare one top cell, printing a line for each thing that is not identical."""
    options = db.LoadLayoutOptions()
    options.warn_level = 0
    # Booleans keep shapes with different properties apart.
    options.properties_enabled = False
    layout = db.Layout()
    layout.read(head["path"], options)
    cell = layout.cell(head["top"])
    infos = zip(layout.layer_infos(), layout.layer_indexes(), strict=True)
    layers = {(info.layer, info.datatype): index for info, index in infos}

    findings = []
    if not math.isclose(layout.dbu, head["unit"], rel_tol=1e-9):
        findings.append((Verdict.DIFFERENT, f"unit {head['unit']}, not {layout.dbu}"))
    our_labels = Counter(label((layer, texttype), x, y, text) for layer, texttype, (x, y), text in head["texts"])
    their_labels = labels_of(cell, layers)
    if odd := (our_labels - their_labels) + (their_labels - our_labels):
        findings.append((Verdict.DIFFERENT, f"texts differ: {sorted(odd)[:4]}"))

    ours = {(layer, datatype): shapes for layer, datatype, shapes in merged}
    for layer in sorted(ours.keys() | layers.keys()):
        drawn = db.Region()
        if layer in layers:
            drawn = db.Region(cell.begin_shapes_rec(layers[layer]))
        verdict, note = compare_layer(region_of(ours.get(layer, [])), drawn)
        if verdict != Verdict.IDENTICAL:
            findings.append((verdict, f"{layer[0]}/{layer[1]}: {note}"))

    for verdict, note in findings:
        print(f"{verdict.name.lower()}: {head['path']} {head['top']} {note}")
    return max((verdict for verdict, _ in findings), default=Verdict.IDENTICAL)


def main() -> int:
    """Compare every cell in the dump."""
    if len(sys.argv) != 2:
        print(__doc__, file=sys.stderr)
        return 2
    with Path(sys.argv[1]).open(encoding="utf-8") as dump:
        tally = Counter(compare_cell(*json.loads(line)) for line in dump)
    print(
        f"compared {tally.total()} cells: {tally[Verdict.IDENTICAL]} identical, "
        f"{tally[Verdict.ROUNDING]} within rounding, "
        f"{tally[Verdict.DIFFERENT]} different"
    )
    return 1 if tally[Verdict.DIFFERENT] else 0


if __name__ == "__main__":
    sys.exit(main())
