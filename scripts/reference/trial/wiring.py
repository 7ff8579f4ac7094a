"""Laps, corners, meshes, holed metal, tapers and pads. Each kind draws one layout and returns its variant's name."""

import itertools

from klayout import db
from sketch import RASTER, UNIT, Sketch, region, round_up

# The widest lead whose whole end face rlck takes as the terminal.
WIDEST_LEAD = 20


def lead_from(sketch: Sketch, name: str, level: int, box: db.DBox, side: str) -> None:
    """Draws `box` and a lead of the same width out of its "left", "right" or "top" side, with a terminal at the end."""
    wire = box.dup()
    centre = box.center()
    if side == "left":
        wire.left -= sketch.lead(box.height())
        end = (wire.left, centre.y)
    elif side == "right":
        wire.right += sketch.lead(box.height())
        end = (wire.right, centre.y)
    else:
        wire.top += sketch.lead(box.width())
        end = (centre.x, wire.top)
    sketch.pieces(level, region(wire))
    sketch.terminal(name, level, end)


def part_of(sketch: Sketch, box: db.DBox) -> db.DBox:
    """A random part of `box`, which is large enough for the largest cut."""
    width = max(2, round_up(box.width() * sketch.rng.uniform(0.25, 0.8)))
    height = max(2, round_up(box.height() * sketch.rng.uniform(0.3, 1)))
    left = box.left + sketch.rng.choice([0, 0.5, 1]) * (box.width() - width)
    bottom = box.bottom + sketch.rng.choice([0, 0.5, 1]) * (box.height() - height)
    return db.DBox(left, bottom, left + width, bottom + height)


def lap(sketch: Sketch) -> str:
    """A wire that goes straight on in the next metal."""
    levels = sketch.levels(2)
    first, second = sketch.rng.sample(levels, 2)
    length = sketch.length(3, 30)
    first_width = sketch.length(3, 16)
    second_width = first_width if sketch.sometimes(0.5) else sketch.length(2, 18)
    # The wires have their lower edges, their middles or their upper edges in line.
    offset = round_up(sketch.rng.choice([0, 0.5, 0.5, 1]) * (first_width - second_width))
    first_box = db.DBox(0, 0, length, first_width)
    second_box = db.DBox(0, offset, length, offset + second_width)
    lead_from(sketch, "A", first, first_box, "left")
    lead_from(sketch, "B", second, second_box, "right")
    overlap = first_box & second_box
    style = sketch.in_turn(["full", "part", "large via", "full", "part", "bar", "full", "part"])
    via = sketch.vias[levels[0]]
    room = overlap.enlarged(-RASTER, -RASTER)
    if style == "full":
        sketch.array(levels, overlap)
    elif style == "part":
        sketch.array(levels, part_of(sketch, overlap))
    elif style == "large via":
        sketch.add(via.layer, region(room))
    elif sketch.sometimes(0.5):
        sketch.add(via.layer, region(db.DBox(room.left, room.bottom, room.left + via.size, room.top)))
    else:
        sketch.add(via.layer, region(db.DBox(room.left, room.bottom, room.right, room.bottom + via.size)))
    return style


def corner(sketch: Sketch) -> str:
    """A wire that turns a right angle while it goes through two to five metals, with a landing on each."""
    levels = sketch.levels(sketch.rng.choice([2, 3, 3, 4, 5]))
    first, second = sketch.rng.sample([levels[0], levels[-1]], 2)
    height = sketch.length(3, 16)
    width = height if sketch.sometimes(0.5) else sketch.length(3, 16)
    landing = db.DBox(0, 0, width, height)
    lead_from(sketch, "A", first, landing, "left")
    lead_from(sketch, "B", second, landing, "top")
    for level in levels[1:-1]:
        sketch.metal(level, region(landing))
    full = sketch.sometimes(0.7)
    for pair in itertools.pairwise(levels):
        sketch.array(pair, landing if full else part_of(sketch, landing))
    return f"{len(levels)} metals, {'full' if full else 'part'}"


def power_mesh(sketch: Sketch) -> str:
    """Straps on two metals with arrays at the crossings, at times through landings on a metal between them."""
    levels = sketch.levels(sketch.rng.choice([2, 2, 2, 3]))
    row_level, column_level = sketch.rng.sample([levels[0], levels[-1]], 2)
    rows, columns = (sketch.rng.randint(2, 3 if sketch.compact else 4) for _ in range(2))
    row_width = sketch.length(2, 8)
    column_width = sketch.length(2, 8)
    row_pitch = row_width + sketch.length(5, 18)
    column_pitch = column_width + sketch.length(5, 18)
    overhang = sketch.rng.choice([0, 0, 2, 4])
    right = (columns - 1) * column_pitch + column_width + overhang
    top = (rows - 1) * row_pitch + row_width + overhang
    row_boxes = [db.DBox(-overhang, 0, right, row_width).moved(0, row * row_pitch) for row in range(rows)]
    column_boxes = [db.DBox(0, -overhang, column_width, top).moved(k * column_pitch, 0) for k in range(columns)]
    for name, level, boxes, side in (("A", row_level, row_boxes, "left"), ("B", column_level, column_boxes, "top")):
        fed = sketch.rng.randrange(len(boxes))
        for index, box in enumerate(boxes):
            if index == fed:
                lead_from(sketch, name, level, box, side)
            else:
                sketch.pieces(level, region(box))
    for row_box, column_box in itertools.product(row_boxes, column_boxes):
        crossing = row_box & column_box
        for level in levels[1:-1]:
            sketch.metal(level, region(crossing))
        sketch.array(levels, crossing)
    return f"{rows}x{columns}"


def hole_pattern(length: float, rows: int, hole: db.DBox, rib: float, bridge: float, staggered: bool) -> db.Region:
    """Rows of holes in a strap from x = 0 to `length`, with `rib` of metal between rows and `bridge` within a row."""
    holes = db.Region()
    pitch = hole.width() + bridge
    for row in range(rows):
        y = rib + row * (hole.height() + rib)
        x = bridge + (round_up(pitch / 2) if staggered and row % 2 else 0)
        while x + pitch <= length:
            holes += region(hole.moved(x, y))
            x += pitch
    return holes


def holed_strap(sketch: Sketch, hole: db.DBox, rib: float, bridge: float, bent: bool) -> str:
    """A wide strap with rows of holes, straight or with a right angle, between two leads."""
    [level] = sketch.levels(1)
    rows = sketch.rng.randint(1, 2 if sketch.compact else 4)
    width = rib + rows * (hole.height() + rib)
    pitch = hole.width() + bridge
    length = bridge + pitch * max(2, round(sketch.length(20, 55) / pitch))
    staggered = rows > 1 and sketch.sometimes(0.5)
    holes = hole_pattern(length, rows, hole, rib, bridge, staggered)
    body = region(db.DBox(0, 0, length, width))
    lead_width = width if width <= WIDEST_LEAD and sketch.sometimes(0.7) else sketch.length(4, min(width, 14))
    margin = round_up((width - lead_width) / 2)
    lead_from(sketch, "A", level, db.DBox(0, margin, RASTER, margin + lead_width), "left")
    if bent:
        # The second arm is the first, turned upright on top of the square at the corner.
        upright = db.DCplxTrans(1, 90, False, length + width, width).to_itrans(UNIT)
        body += body.transformed(upright)
        body += region(db.DBox(length, 0, length + width, width))
        holes += holes.transformed(upright)
        if hole.width() == hole.height():
            corner_holes = hole_pattern(width, rows, hole, rib, rib, staggered=False)
            holes += corner_holes.moved(round(length / UNIT), 0)
        left = length + margin
        top = width + length
        lead_from(sketch, "B", level, db.DBox(left, top - RASTER, left + lead_width, top), "top")
    else:
        lead_from(sketch, "B", level, db.DBox(length - RASTER, margin, length, margin + lead_width), "right")
    slit_layers = sketch.metals[level].get("slits")
    if slit_layers and sketch.sometimes(0.3):
        sketch.pieces(level, body.merged())
        sketch.add(slit_layers[0], holes)
    else:
        sketch.pieces(level, body - holes)
    return ("bent" if bent else "straight") + (", staggered" if staggered else "")


def slotted(sketch: Sketch) -> str:
    """A strap with long slots along the current."""
    slot = db.DBox(0, 0, sketch.length(8, 24), sketch.length(2, 3))
    return holed_strap(sketch, slot, sketch.length(2, 5), sketch.length(2, 6), bent=sketch.sometimes(0.3))


def cheesed(sketch: Sketch) -> str:
    """A strap with square holes."""
    side = sketch.length(2, 4)
    rib = sketch.length(2, 4)
    return holed_strap(sketch, db.DBox(0, 0, side, side), rib, rib, bent=sketch.sometimes(0.5))


def taper(sketch: Sketch) -> str:
    """A narrow wire that widens on one or both sides, and at times narrows again."""
    [level] = sketch.levels(1)
    again = sketch.sometimes(0.4)
    one_sided = sketch.sometimes(0.3)
    narrow = sketch.width(2, 8)
    wide = sketch.width(narrow + 4, 36 if again else WIDEST_LEAD)
    bottom = 0 if one_sided else (narrow - wide) / 2
    top = bottom + wide
    length = top - narrow if sketch.sometimes(0.35) else sketch.length(4, 30)
    corners = [(0, 0), (0, narrow), (length, top), (length, bottom)]
    flare = db.Region(db.DPolygon([db.DPoint(*point) for point in corners]).to_itype(UNIT))
    sketch.metal(level, flare)
    lead_from(sketch, "A", level, db.DBox(-sketch.length(2, 10), 0, 0, narrow), "left")
    middle = db.DBox(length, bottom, length + sketch.length(2, 20), top)
    if again:
        end = middle.right + length
        sketch.pieces(level, region(middle))
        sketch.metal(level, flare.transformed(db.DCplxTrans(1, 180, True, end, 0).to_itrans(UNIT)))
        lead_from(sketch, "B", level, db.DBox(end, 0, end + 2, narrow), "right")
    else:
        lead_from(sketch, "B", level, middle, "right")
    return ("one-sided" if one_sided else "symmetric") + (", twice" if again else "")


def pad(sketch: Sketch) -> str:
    """A stack of plates that are joined by an array, by a ring of cuts, by blocks or by lone cuts, between wires."""
    levels = sketch.levels(2 if sketch.compact else sketch.rng.choice([2, 2, 3, 3, 4]))
    width = sketch.length(16, 26 if sketch.compact else 46)
    height = width if sketch.sometimes(0.6) else sketch.length(16, 26 if sketch.compact else 46)
    plate = db.DBox(0, 0, width, height)
    for level in levels:
        sketch.pieces(level, region(plate))
    style = sketch.in_turn(["array", "ring", "blocks", "array", "lone cuts"])
    if style == "array":
        sketch.array(levels, plate)
    elif style == "ring":
        band = sketch.length(3, 5)
        sketch.stitch(levels, region(plate) - region(plate.enlarged(-band, -band)))
    else:
        count = sketch.rng.randint(2, 4)
        block = db.DBox(0.6 * width / count, 0.6 * height / count)
        cuts_per_side = 1 if style == "lone cuts" else None
        for column, row in itertools.product(range(count), repeat=2):
            centred = block.moved((column + 0.5) * width / count, (row + 0.5) * height / count)
            sketch.array(levels, centred, cuts_per_side, cuts_per_side)
    first, second = sketch.rng.sample([levels[-1], sketch.rng.choice(levels[:-1])], 2)
    for name, level, side in (("A", first, "left"), ("B", second, sketch.rng.choice(["right", "top"]))):
        lead_width = sketch.length(3, 12)
        place = sketch.rng.choice([0, 0.25, 0.5, 0.5])
        if side == "top":
            left = round_up((1 - place) * (width - lead_width))
            stub = db.DBox(left, height - 1, left + lead_width, height)
        else:
            left = 0 if side == "left" else width - 1
            bottom = round_up(place * (height - lead_width))
            stub = db.DBox(left, bottom, left + 1, bottom + lead_width)
        lead_from(sketch, name, level, stub, side)
    return f"{len(levels)} metals, {style}"
