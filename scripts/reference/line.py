"""R, L, C and Z0 of an endless TopMetal2 line over Metal1 in IHP SG13G2: a 2-D reference that shares nothing with rlck.

    python scripts/reference/line.py WIDTH GROUND_WIDTH FREQUENCY...

The widths are those of the metal in µm, after the process's bias. The silicon is a dielectric, as it is above a few GHz.
"""

import sys
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse  # type: ignore[import-untyped]
from scipy.sparse.linalg import spsolve  # type: ignore[import-untyped]

Array = np.ndarray[Any, Any]


class Metal(NamedTuple):
    """A conductor, with heights in µm above the silicon, and the number of filaments across its width and height."""

    bottom: float
    top: float
    ohms_per_square: float
    columns: int
    rows: int


class Coat(NamedTuple):
    """A conformal dielectric, with its thickness in µm on a horizontal surface and on the side of the line."""

    permittivity: float
    on_top: float
    on_side: float


LINE = Metal(bottom=11.23, top=14.23, ohms_per_square=0.011, columns=30, rows=12)
GROUND = Metal(bottom=1.04, top=1.46, ohms_per_square=0.11, columns=90, rows=2)
# From the line outwards.
COATS = [Coat(permittivity=4.1, on_top=1.5, on_side=0.3), Coat(permittivity=6.6, on_top=0.4, on_side=0.3)]
OXIDE_PERMITTIVITY = 4.1
SILICON_PERMITTIVITY = 11.9
WAFER_THICKNESS = 284.0

# The grid of finite differences ends this far above and beside the line, in µm.
FAR = 3000.0
# Its cells are about this small in µm at each border between materials, and grow by this factor away from it.
FIRST_STEP = 0.02
STEP_GROWTH = 1.2
# A grid line this close to the surface of a metal, in µm, lies on it.
TOLERANCE = 1e-6

# In H/µm and F/µm.
MU0_OVER_2PI = 2e-13
EPSILON0 = 8.8541878e-18


def log_distance_primitive(x: Array, y: Array) -> Any:
    """The logarithm of the distance from the origin, integrated twice over x and twice over y."""
    x = np.abs(x)
    y = np.abs(y)
    logarithm = np.log(np.where(x + y > 0, x * x + y * y, 1))
    angles = x**3 * y * np.arctan2(y, x) + x * y**3 * np.arctan2(x, y)
    return (8 * angles - (x**4 - 6 * x * x * y * y + y**4) * logarithm - 25 * x * x * y * y) / 48


def cosine_spaced(count: int) -> Array:
    """The borders of `count` intervals from 0 to 1, which are narrowest at the ends, where current crowds."""
    borders: Array = (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2
    return borders


def filaments(metal: Metal, width: float) -> Array:
    """The left, right, bottom and top of each rectangular filament of a metal that is centred on x = 0."""
    xs = width * (cosine_spaced(metal.columns) - 0.5)
    zs = metal.bottom + (metal.top - metal.bottom) * cosine_spaced(metal.rows)
    # The four-fold differences of the primitive nearly cancel, and so need extended precision.
    return np.array([(*sides, *heights) for sides, heights in product(pairwise(xs), pairwise(zs))], np.longdouble)


def loop_impedance(line_width: float, ground_width: float, frequency: float) -> complex:
    """The series impedance in Ω/µm of the line with its return in the ground, from filaments of uniform current."""
    by_metal = [filaments(LINE, line_width), filaments(GROUND, ground_width)]
    boxes = np.concatenate(by_metal)
    metal_index = np.repeat([0, 1], [len(part) for part in by_metal])
    xs = boxes[:, :2]
    zs = boxes[:, 2:]
    areas = (xs[:, 1] - xs[:, 0]) * (zs[:, 1] - zs[:, 0])

    # The integral of the logarithm of the distance over two rectangles is a signed sum over pairs of their sides.
    integrals = np.zeros((len(boxes), len(boxes)), np.longdouble)
    for first_x, second_x, first_z, second_z in product((0, 1), repeat=4):
        sign = (-1) ** (first_x + second_x + first_z + second_z)
        x_offsets = xs[:, first_x, None] - xs[:, second_x]
        z_offsets = zs[:, first_z, None] - zs[:, second_z]
        integrals += sign * log_distance_primitive(x_offsets, z_offsets)
    inductances = -MU0_OVER_2PI * integrals / np.outer(areas, areas)
    resistivities = np.array([metal.ohms_per_square * (metal.top - metal.bottom) for metal in (LINE, GROUND)])
    impedances = np.diag(resistivities[metal_index] / areas) + 2j * np.pi * frequency * inductances

    # The filaments of each metal lie in parallel.
    incidence = np.eye(2)[metal_index]
    z = np.linalg.inv(incidence.T @ np.linalg.solve(impedances.astype(complex), incidence))
    return complex(z[0, 0] + z[1, 1] - 2 * z[0, 1])


def graded_lines(borders: list[float]) -> Array:
    """Grid lines through all `borders`, which lie closest together at each border."""
    lines = [min(borders)]
    for low, high in pairwise(sorted(borders)):
        steps = [FIRST_STEP]
        while 2 * sum(steps) < high - low:
            steps.append(STEP_GROWTH * steps[-1])
        lines += list(low + np.cumsum(steps + steps[::-1]) * (high - low) / (2 * sum(steps)))
    return np.array(lines)


def coat_surfaces() -> tuple[Array, Array]:
    """How far the surface of the line, and then that of each coat, lies above the line and beside it."""
    above = np.cumsum([0.0] + [coat.on_top for coat in COATS])
    beside = np.cumsum([0.0] + [coat.on_side for coat in COATS])
    return above, beside


def permittivities(xs: Array, zs: Array, line_width: float) -> Array:
    """The relative permittivity of each cell between the grid lines."""
    x, z = np.meshgrid((xs[1:] + xs[:-1]) / 2, (zs[1:] + zs[:-1]) / 2, indexing="ij")
    above, beside = coat_surfaces()
    cells: Array = np.ones_like(x)
    # Each coat fills all that lies under its surface, and the next one inwards overwrites a part of that.
    for index, coat in reversed(list(enumerate(COATS, start=1))):
        base = np.where(x < line_width / 2 + beside[index], LINE.top, LINE.bottom)
        cells[z < base + above[index]] = coat.permittivity
    cells[z < LINE.bottom] = OXIDE_PERMITTIVITY
    cells[z < 0] = SILICON_PERMITTIVITY
    return cells


def laplacian(xs: Array, zs: Array, cells: Array) -> sparse.csr_matrix:
    """The matrix from the potentials of the grid's points to their charges over ε0. Each cell links its four corners."""
    points = np.arange(len(xs) * len(zs)).reshape(len(xs), len(zs))
    aspect = np.diff(zs) / np.diff(xs)[:, None]
    along_x = cells * aspect / 2
    along_z = cells / aspect / 2
    lower_left = points[:-1, :-1]
    lower_right = points[1:, :-1]
    upper_left = points[:-1, 1:]
    upper_right = points[1:, 1:]
    tails = np.ravel([lower_left, upper_left, lower_left, lower_right])
    heads = np.ravel([lower_right, upper_right, upper_left, upper_right])
    weights = np.ravel([along_x, along_x, along_z, along_z])
    rows = np.concatenate([tails, heads, tails, heads])
    columns = np.concatenate([tails, heads, heads, tails])
    return sparse.csr_matrix((np.concatenate([weights, weights, -weights, -weights]), (rows, columns)))


def points_in(metal: Metal, width: float, xs: Array, zs: Array) -> Array:
    """Whether each point of the grid lies in a metal or on its surface."""
    within_height = (zs > metal.bottom - TOLERANCE) & (zs < metal.top + TOLERANCE)
    return np.outer(xs < width / 2 + TOLERANCE, within_height).ravel()


def capacitance(line_width: float, ground_width: float) -> float:
    """The capacitance in F/µm from the line to the ground, by finite differences over the right half."""
    above, beside = coat_surfaces()
    xs = graded_lines([0, *(line_width / 2 + beside), ground_width / 2, FAR])
    heights = [GROUND.bottom, GROUND.top, *(LINE.bottom + above), *(LINE.top + above)]
    zs = graded_lines([-WAFER_THICKNESS, 0, *heights, FAR])
    matrix = laplacian(xs, zs, permittivities(xs, zs, line_width))
    in_line = points_in(LINE, line_width, xs, zs)
    free = ~(in_line | points_in(GROUND, ground_width, xs, zs))
    potentials = in_line.astype(float)
    potentials[free] = spsolve(matrix[free][:, free].tocsc(), -(matrix @ potentials)[free])
    return float(2 * EPSILON0 * potentials @ (matrix @ potentials))


def main() -> None:
    line_width, ground_width, *frequencies = map(float, sys.argv[1:])
    farads = capacitance(line_width, ground_width)
    for frequency in frequencies:
        omega = 2 * np.pi * frequency
        series = loop_impedance(line_width, ground_width, frequency)
        z0 = abs(series / (omega * farads)) ** 0.5
        figures = f"{1e3 * series.real:.3f} Ω/mm, {1e15 * series.imag / omega:.1f} pH/mm, {1e18 * farads:.1f} fF/mm"
        print(f"{frequency:g} Hz: {figures}, |Z0| {z0:.2f} Ω")


if __name__ == "__main__":
    main()
