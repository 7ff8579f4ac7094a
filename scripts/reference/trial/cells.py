"""Divides a layout into the cells of a square grid, and joins them by resistive branches. Lengths are in µm."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from inductance import Array, Span
from klayout import db

# A stack file, or one of its conductors or vias.
Json = dict[str, Any]

# The x and y indices of some cells.
Cells = tuple[Array, ...]

VERTICAL = 2
NO_NODE = -1

# A cell with a smaller share of metal is left out.
MIN_FILL = 0.02


class Pin(NamedTuple):
    """A named place on a conductor."""

    name: str
    conductor: str
    x: float
    y: float


@dataclass(frozen=True)
class Resolution:
    """How finely metal is divided."""

    # The side of a cell, a whole number of database units.
    cell: float
    # Slices through the thickest metal. Other metals have slices of about the same height, and at least one.
    slices: int = 1
    # Divides every slice again, which also refines the thin metals.
    subdivision: int = 1
    # Whether a branch conducts by the share of metal in the face that it crosses, or else by its two cells' fills.
    # The two agree where edges lie on the grid. On a slanted edge the fills leave an error in proportion to the cell.
    apertures: bool = False


@dataclass(frozen=True)
class Slice:
    """The node of each cell in one slice of a metal, and the height of the slice's middle."""

    nodes: Array
    height: float


@dataclass(frozen=True)
class Sheet:
    """Branches that run along one axis at one height."""

    span: Span
    axis: int
    cells: Cells
    tails: Array
    heads: Array
    ohms: Array
    # The length of each branch in cells.
    lengths: Array | float


class Drawing:
    """The shapes and labels of a layout file."""

    def __init__(self, path: Path) -> None:
        self.layout = db.Layout()
        self.layout.read(str(path))
        self.top = self.layout.top_cell()
        self.unit = self.layout.dbu

    def layer(self, name: str) -> int:
        """The index of a layer that is named as in "68/20"."""
        number, datatype = name.split("/")
        return self.layout.layer(int(number), int(datatype))

    def region(self, layers: Sequence[str]) -> db.Region:
        """The union of the shapes on `layers`."""
        region = db.Region()
        for name in layers:
            region += db.Region(self.top.begin_shapes_rec(self.layer(name)))
        return region.merged()

    def metal(self, conductor: Json) -> db.Region:
        """A conductor as it is made: with its fill, without its slits, and with its width bias."""
        drawn = self.region(conductor["drawing"] + conductor.get("fill", []))
        slit = drawn - self.region(conductor.get("slits", []))
        return slit.sized(round(conductor.get("width_bias", 0) / 2 / self.unit))

    def labels(self, conductor: Json) -> list[Pin]:
        """The top cell's labels on a conductor."""
        return [
            Pin(shape.text_string, conductor["name"], shape.dtext.x, shape.dtext.y)
            for name in conductor.get("labels", [])
            for shape in self.top.shapes(self.layer(name)).each(db.Shapes.STexts)
        ]


class Grid:
    """Square cells that cover `box`, with a margin for the terminals."""

    def __init__(self, box: db.DBox, cell: float, unit: float) -> None:
        self.cell = cell
        self.unit = unit
        self.step = round(cell / unit)
        self.origin = np.floor(np.array([box.left, box.bottom]) / cell) * cell - 2 * cell
        self.corner = db.Point(round(self.origin[0] / unit), round(self.origin[1] / unit))
        self.shape = (int((box.right - self.origin[0]) / cell) + 4, int((box.top - self.origin[1]) / cell) + 4)

    def cover(self, shapes: db.Region, window: db.Box) -> Array:
        """The share of `window` that `shapes` cover in each cell. The window is measured from the cell's corner."""
        start = self.corner + db.Vector(window.left, window.bottom)
        pitch = db.Vector(self.step, self.step)
        size = db.Vector(window.width(), window.height())
        areas = np.array(shapes.rasterize(start, pitch, size, *self.shape))
        shares: Array = areas.T / window.area()
        return shares

    def fill(self, shapes: db.Region) -> Array:
        """The share of each cell that `shapes` cover."""
        return self.cover(shapes, db.Box(0, 0, self.step, self.step))

    def aperture(self, shapes: db.Region, axis: int) -> Array:
        """The share that `shapes` cover of the face between each cell and the next along `axis`."""
        if axis == 0:
            return self.cover(shapes, db.Box(self.step - 1, 0, self.step + 1, self.step))
        return self.cover(shapes, db.Box(0, self.step - 1, self.step, self.step + 1))

    def outside(self, edge: db.DEdge) -> tuple[slice, ...]:
        """The row of cells just outside an edge that is parallel to an axis."""
        # KLayout keeps the metal on an edge's right.
        outward = np.sign([-edge.dy(), edge.dx()])
        middle = np.array([edge.x1 + edge.x2, edge.y1 + edge.y2]) / 2
        centre = (middle + outward * self.cell / 2 - self.origin) / self.cell
        reach = np.maximum(np.abs([edge.dx(), edge.dy()]) / 2 / self.cell, 0.5)
        return tuple(slice(round(low), round(high)) for low, high in zip(centre - reach, centre + reach, strict=True))


class Mesh:
    """The nodes and branches of a layout. The first nodes are the `terminals`, in their order."""

    def __init__(
        self, path: Path, stack: Json, terminals: list[str], pins: Sequence[Pin], resolution: Resolution
    ) -> None:
        self.drawing = Drawing(path)
        self.terminals = terminals
        self.resolution = resolution
        self.node_count = len(terminals)
        self.sheets: list[Sheet] = []
        self.slices: dict[str, list[Slice]] = {}
        # Nodes are eliminated in the order of their ranks, and terminals last.
        self.ranks = [np.full(len(terminals), np.inf)]

        metals = [(conductor, self.drawing.metal(conductor)) for conductor in stack["conductors"]]
        metals = [(conductor, shapes) for conductor, shapes in metals if not shapes.is_empty()]
        box = sum((shapes.bbox() for _, shapes in metals), db.Box())
        self.grid = Grid(box.to_dtype(self.drawing.unit), resolution.cell, self.drawing.unit)
        thickest = max(conductor["thickness"] for conductor, _ in metals)
        for conductor, shapes in metals:
            count = max(1, round(resolution.slices * conductor["thickness"] / thickest))
            places = [pin for pin in pins if pin.conductor == conductor["name"]] + self.drawing.labels(conductor)
            self.add_metal(conductor, shapes, places, count * resolution.subdivision)
        for via in stack.get("vias", []):
            if via["lower"] in self.slices and via["upper"] in self.slices:
                self.add_via(via)

    def terminal_cells(self, conductor: Json, shapes: db.Region, pins: Sequence[Pin]) -> tuple[Array, Array]:
        """The terminal that each cell belongs to, if any, and which cells lie under a terminal's pin shape."""
        unit = self.drawing.unit
        terminal = np.full(self.grid.shape, NO_NODE)
        under_pin = np.zeros(self.grid.shape, bool)
        for pin in pins:
            if pin.name not in self.terminals:
                continue
            point = db.DPoint(pin.x, pin.y)
            spot = db.Region(db.DBox(point, point).to_itype(unit).enlarged(1, 1))
            pin_shape = self.drawing.region(conductor.get("pins", [])).interacting(spot)
            if pin_shape.is_empty():
                edges = [edge.to_dtype(unit) for edge in shapes.edges().each()]
                nearest = np.argmin([edge.euclidian_distance(point) for edge in edges])
                terminal[self.grid.outside(edges[nearest])] = self.terminals.index(pin.name)
            else:
                covered = self.grid.fill(pin_shape) > 0.5
                terminal[covered] = self.terminals.index(pin.name)
                under_pin |= covered
        return terminal, under_pin

    def in_plane(self, shapes: db.Region, half_squares: Array, present: Array, axis: int) -> tuple[Cells, Array, Array]:
        """The cells from which a branch runs along `axis`, its resistance in squares, and its length in cells.

        `half_squares` is the resistance from a cell's centre to its side, which is zero in a terminal.
        """
        half_ahead = np.roll(half_squares, -1, axis)
        squares = half_squares + half_ahead
        lengths = (np.sign(half_squares) + np.sign(half_ahead)) / 2
        joined = present & np.roll(present, -1, axis) & (squares > 0)
        if self.resolution.apertures:
            aperture = self.grid.aperture(shapes, axis)
            inner = lengths == 1
            joined &= ~inner | (aperture > 0)
            squares = np.where(inner, 1 / np.maximum(aperture, 1e-9), squares)
        cells = np.nonzero(joined)
        return cells, squares[cells], lengths[cells]

    def add_metal(self, conductor: Json, shapes: db.Region, pins: Sequence[Pin], count: int) -> None:
        """Adds a conductor as `count` slices."""
        fill = self.grid.fill(shapes)
        metal = fill > MIN_FILL
        metal_cells = np.nonzero(metal)
        terminal, under_pin = self.terminal_cells(conductor, shapes, pins)
        half_squares = np.where(metal & ~under_pin, 0.5 / np.maximum(fill, 1e-9), 0.0)
        present = metal | (terminal != NO_NODE)
        branches = [self.in_plane(shapes, half_squares, present, axis) for axis in (0, 1)]
        height = conductor["thickness"] / count
        resistivity = conductor["sheet_resistance"] * conductor["thickness"]
        slices = self.slices.setdefault(conductor["name"], [])
        for index in range(count):
            nodes = np.where(terminal != NO_NODE, terminal, self.new_nodes(metal_cells))
            span = (conductor["bottom"] + height * index, conductor["bottom"] + height * (index + 1))
            for axis, (cells, squares, lengths) in enumerate(branches):
                heads = np.roll(nodes, -1, axis)[cells]
                ohms = squares * resistivity / height
                self.sheets.append(Sheet(span, axis, cells, nodes[cells], heads, ohms, lengths))
            slices.append(Slice(nodes, sum(span) / 2))
            if index > 0:
                areas = fill[metal_cells] * self.grid.cell**2
                self.add_vertical(slices[-2], slices[-1], metal_cells, resistivity * height / areas)

    def new_nodes(self, cells: Cells) -> Array:
        """An image with a new node in each of `cells`."""
        i, j = cells
        nodes = np.full(self.grid.shape, NO_NODE)
        nodes[cells] = self.node_count + np.arange(len(i))
        self.node_count += len(i)
        # Nested dissection: the grid lines whose indices have the most trailing zero bits are eliminated last.
        self.ranks.append(np.maximum(i & -i, 1.5 * (j & -j)))
        return nodes

    def add_via(self, via: Json) -> None:
        """Adds a branch in every cell that holds a part of a cut, between the slices that face each other."""
        fill = self.grid.fill(self.drawing.region(via["drawing"]))
        lower = self.slices[via["lower"]][-1]
        upper = self.slices[via["upper"]][0]
        cells = np.nonzero((fill > 1e-6) & (lower.nodes != NO_NODE) & (upper.nodes != NO_NODE))
        cuts = fill[cells] * self.grid.cell**2 / via["cut_size"] ** 2
        self.add_vertical(lower, upper, cells, via["cut_resistance"] / cuts)

    def add_vertical(self, lower: Slice, upper: Slice, cells: Cells, ohms: Array) -> None:
        """Adds branches from the middle of one slice up to the middle of another."""
        if len(ohms) == 0:
            return
        span = (lower.height, upper.height)
        length = (upper.height - lower.height) / self.grid.cell
        self.sheets.append(Sheet(span, VERTICAL, cells, lower.nodes[cells], upper.nodes[cells], ohms, length))
