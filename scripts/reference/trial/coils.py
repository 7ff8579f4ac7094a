"""Symmetric coils, stacked turns and guard rings. Each kind draws one layout and returns the name of its variant."""

import itertools
import math
from collections.abc import Sequence

from klayout import db
from sketch import Point, Sketch, outline, region, round_up

LEFT = -1
RIGHT = 1
BOTTOM = -1
TOP = 1

# How much longer half a side of an octagon gets for each µm of radius.
TAN_22_5 = math.tan(math.pi / 8)


def half_turn(side: int, reach: Point, chamfer: float) -> list[Point]:
    """The corners of the left or right half of a turn about the origin, from bottom to top."""
    x, y = reach
    if chamfer == 0:
        return [(side * x, -y), (side * x, y)]
    return [(side * (x - chamfer), -y), (side * x, chamfer - y), (side * x, y - chamfer), (side * (x - chamfer), y)]


def crossover(sketch: Sketch, levels: list[int], heights: Point, width: float, opening: float, landing: float) -> None:
    """Crosses two turns at 45°, one on the coil's metal and one under it.

    The turns lie at the two `heights` and end at x = ±`opening`. The underpass runs on beneath them for `landing`.
    """
    lower, upper = levels
    outer, inner = heights
    jog = abs(outer - inner) / 2
    end = opening + landing
    sketch.wire(upper, [(-opening, outer), (-jog, outer), (jog, inner), (opening, inner)], width)
    sketch.wire(lower, [(end, outer), (jog, outer), (-jog, inner), (-end, inner)], width)
    sketch.array(levels, db.DBox(opening, outer - width / 2, end, outer + width / 2))
    sketch.array(levels, db.DBox(-end, inner - width / 2, -opening, inner + width / 2))


def symmetric_coil(sketch: Sketch) -> str:
    """A square or octagonal coil of two or three turns that cross at the top and the bottom in turn."""
    levels = sketch.levels(2)
    metal = levels[-1]
    turns = 2 if sketch.compact else sketch.rng.choice([2, 2, 3])
    shape = sketch.in_turn(["octagon", "square"])
    octagon = shape == "octagon"
    width = sketch.width(3, 8 if turns == 2 else 6)
    pitch = width + sketch.length(2, 3.5)
    opening = round_up(pitch / 2 + width / 4 + 1)
    landing = sketch.length(width, 1.5 * width)
    half_side = opening + landing + round_up(width / 2)
    inner_chamfer = round_up(half_side * sketch.rng.uniform(0.6, 1.2)) if octagon else 0.0
    inner_radius = half_side + inner_chamfer + sketch.length(1, 6 if octagon else 20)
    radii = [inner_radius + pitch * index for index in reversed(range(turns))]
    lead_x = width / 2 + sketch.length(1, 3)
    lead_y = -radii[0] - width / 2 - sketch.lead(width)
    for radius, side in itertools.product(radii, (LEFT, RIGHT)):
        chamfer = inner_chamfer + round((radius - inner_radius) * (1 - TAN_22_5), 2) if octagon else 0.0
        start = [(side * opening, -radius)]
        if radius == radii[0]:
            start = [(side * lead_x, lead_y), (side * lead_x, -radius)]
        corners = half_turn(side, (radius, radius), chamfer)
        sketch.wire(metal, [*start, *corners, (side * opening, radius)], width)
    end = TOP
    for outer, inner in itertools.pairwise(radii):
        crossover(sketch, levels, (end * outer, end * inner), width, opening, landing)
        end = -end
    sketch.wire(metal, [(-opening, end * inner_radius), (opening, end * inner_radius)], width)
    sketch.terminal("A", metal, (-lead_x, lead_y))
    sketch.terminal("B", metal, (lead_x, lead_y))
    return shape


def stitch_legs(sketch: Sketch, levels: list[int], points: Sequence[Point], width: float, style: str) -> None:
    """Stitches the straight legs of a wire between its corners, by "rows" of cuts or by arrays at "intervals"."""
    rows = sketch.rng.choice([1, 1, 2])
    interval = width + sketch.length(3, 15)
    for start, end in itertools.pairwise(points):
        horizontal = start[1] == end[1]
        if not horizontal and start[0] != end[0]:
            continue
        centre_line = db.DBox(*start, *end)
        length = max(centre_line.width(), centre_line.height()) - width - 1
        if length < width / 2:
            continue
        if style == "rows" and horizontal:
            sketch.array(levels, db.DBox(length, width).moved(centre_line.center().to_v()), rows=rows)
        elif style == "rows":
            sketch.array(levels, db.DBox(width, length).moved(centre_line.center().to_v()), columns=rows)
        else:
            count = math.floor((length - width) / interval) + 1
            for index in range(count):
                shift = (index - (count - 1) / 2) * interval
                centre = centre_line.center() + (db.DVector(shift, 0) if horizontal else db.DVector(0, shift))
                sketch.array(levels, db.DBox(width, width).moved(centre.to_v()))


def stacked_turn(sketch: Sketch) -> str:
    """One turn on two or three metals in parallel, or a turn on each of two metals in series."""
    style = sketch.in_turn(["all along", "intervals", "rows", "ends", "all along", "series", "intervals"])
    levels = sketch.levels(2 if style == "series" else sketch.rng.choice([2, 2, 3]))
    width = sketch.width(3, 10)
    reach = (2 * width + sketch.length(7, 24), 2 * width + sketch.length(5, 24))
    chamfer = round_up(min(reach) * 0.4) if sketch.sometimes(0.35) else 0.0
    lead_x = width / 2 + sketch.length(1, 2.5)
    y = -reach[1]
    lead_y = y - width / 2 - sketch.lead(width)
    corners = half_turn(LEFT, reach, chamfer) + half_turn(RIGHT, reach, chamfer)[::-1]
    if style == "series":
        return series_turns(sketch, levels, corners, width)
    points = [(width / 2 - lead_x, y), *corners, (lead_x - width / 2, y)]
    for level in levels:
        sketch.wire(level, points, width)
    if style == "all along":
        sketch.stitch(levels, outline(points, width))
    elif style != "ends":
        stitch_legs(sketch, levels, [(-lead_x, y), *corners, (lead_x, y)], width, style)
    for name, x in (("A", -lead_x), ("B", lead_x)):
        if style != "all along":
            sketch.array(levels, db.DBox(width, width).moved(x, y))
        level = levels[-1] if sketch.sometimes(0.7) else sketch.rng.choice(levels)
        sketch.wire(level, [(x, lead_y), (x, y)], width)
        sketch.terminal(name, level, (x, lead_y))
    return f"{style}, octagon" if chamfer else style


def series_turns(sketch: Sketch, levels: list[int], corners: list[Point], width: float) -> str:
    """Two turns through `corners`, one above the other, joined by an array between the leads."""
    lower, upper = levels
    y = corners[0][1]
    lead_x = width + 1.5
    lead_y = y - width / 2 - sketch.lead(width)
    sketch.wire(upper, [(-lead_x, lead_y), (-lead_x, y), *corners, (-width / 2, y)], width)
    sketch.wire(lower, [(width / 2, y), *corners, (lead_x, y), (lead_x, lead_y)], width)
    sketch.array(levels, db.DBox(width, width).moved(0, y))
    sketch.terminal("A", upper, (-lead_x, lead_y))
    sketch.terminal("B", lower, (lead_x, lead_y))
    return "series"


def guard_ring(sketch: Sketch) -> str:
    """A closed ring of stitched metals, tapped by two leads or floating round a loop on the metal above it."""
    floating = sketch.in_turn(["floating", "tapped", "tapped", "floating", "tapped"]) == "floating"
    levels = sketch.levels(sketch.rng.choice([2, 2, 3]) + floating)
    ring_levels = levels[:-1] if floating else levels
    style = sketch.rng.choice(["all along", "rows", "intervals"])
    width = sketch.width(3 if style == "all along" else 2, 6)
    x = width + sketch.length(12, 36)
    y = width + sketch.length(12, 36)
    centre_line = db.DBox(-x, -y, x, y)
    outer = centre_line.enlarged(width / 2, width / 2)
    inner = centre_line.enlarged(-width / 2, -width / 2)
    ring = region(outer) - region(inner)
    for level in ring_levels:
        sketch.pieces(level, ring)
    if style == "all along":
        sketch.stitch(ring_levels, ring)
    else:
        stitch_legs(sketch, ring_levels, [(-x, -y), (-x, y), (x, y), (x, -y), (-x, -y)], width, style)
    if floating:
        guarded_loop(sketch, levels[-1], outer, inner)
        return f"floating, {style}"
    for name in "AB":
        level = sketch.rng.choice(levels)
        lead_width = sketch.width(2, 8)
        lead = sketch.lead(lead_width)
        offset = sketch.rng.randint(-8, 8)
        if name == "A":
            points: list[Point] = [(outer.left - lead, offset), (inner.left, offset)]
        elif sketch.sometimes(0.5):
            points = [(outer.right + lead, offset), (inner.right, offset)]
        else:
            points = [(offset, outer.top + lead), (offset, inner.top)]
        sketch.wire(level, points, lead_width)
        sketch.terminal(name, level, points[0])
    return f"tapped, {style}"


def guarded_loop(sketch: Sketch, level: int, outer: db.DBox, inner: db.DBox) -> None:
    """One square turn inside a ring with those `outer` and `inner` edges. Its leads pass over the ring."""
    width = sketch.width(2, 4)
    clearance = sketch.length(2, 4) + width / 2
    reach = (inner.right - clearance, inner.top - clearance)
    lead_x = width / 2 + sketch.length(1, 2)
    lead_y = outer.bottom - sketch.lead(width)
    corners = half_turn(LEFT, reach, 0) + half_turn(RIGHT, reach, 0)[::-1]
    points = [(-lead_x, lead_y), (-lead_x, -reach[1]), *corners, (lead_x, -reach[1]), (lead_x, lead_y)]
    sketch.wire(level, points, width)
    sketch.terminal("A", level, points[0])
    sketch.terminal("B", level, points[-1])
