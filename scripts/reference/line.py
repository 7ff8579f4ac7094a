"""R, L, C and Z0 of an endless TopMetal2 line over Metal1 in IHP SG13G2: a 2-D reference that shares nothing with rlck.

    python scripts/line_reference.py WIDTH GROUND_WIDTH FREQUENCY...

The widths are those of the metal in µm, after the process's bias. The silicon is a dielectric, as it is above a few GHz.
"""

import sys
from itertools import pairwise, product
from typing import Any

import numpy as np
from scipy import sparse  # type: ignore[import-untyped]
from scipy.sparse.linalg import spsolve  # type: ignore[import-untyped]

Array = np.ndarray[Any, Any]
# Bottom and top in µm, and ohms a square.
LINE, GROUND = (11.23, 14.23, 0.011), (1.04, 1.46, 0.11)
# Permittivity, and thickness on the top and on the side, from the metal outwards.
COATS = [(4.1, 1.5, 0.3), (6.6, 0.4, 0.3)]
OXIDE, SILICON, WAFER, FAR = 4.1, 11.9, 284.0, 3000.0


def fourth_integral(x: Array, y: Array) -> Any:
    """Of the logarithm of the distance, twice over each axis."""
    x, y = np.abs(x), np.abs(y)
    logarithm = np.log(np.where(x + y > 0, x * x + y * y, 1))
    angles = x**3 * y * np.arctan2(y, x) + x * y**3 * np.arctan2(x, y)
    return (8 * angles - (x**4 - 6 * x * x * y * y + y**4) * logarithm - 25 * x * x * y * y) / 48


def impedance(width: float, ground: float, frequency: float) -> complex:
    """In Ω/µm, from rectangular filaments."""
    rows = []
    for own, (span, (bottom, top, sheet), counts) in enumerate([(width, LINE, (30, 12)), (ground, GROUND, (90, 2))]):
        across, up = ((1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2 for count in counts)
        for xs, zs in product(pairwise(span * (across - 0.5)), pairwise(bottom + (top - bottom) * up)):
            rows.append((*xs, *zs, sheet * (top - bottom), own))
    cells = np.array(rows, dtype=np.longdouble)
    areas, logarithms = (cells[:, 1] - cells[:, 0]) * (cells[:, 3] - cells[:, 2]), np.zeros((), np.longdouble)
    for a, b, p, q in product((0, 1), (0, 1), (2, 3), (2, 3)):
        offsets = cells[:, a, None] - cells[:, b], cells[:, p, None] - cells[:, q]
        logarithms = logarithms + (-1) ** (a + b + p + q) * fourth_integral(*offsets)
    matrix = np.diag(cells[:, 4] / areas) - 2j * np.pi * frequency * 2e-13 * logarithms / np.outer(areas, areas)
    joins = np.eye(2)[cells[:, 5].astype(int)]
    z = np.linalg.inv(joins.T @ np.linalg.solve(matrix.astype(complex), joins))
    return complex(z[0, 0] + z[1, 1] - 2 * z[0, 1])


def graded(borders: list[float]) -> Array:
    lines = [borders[0]]
    for low, high in pairwise(sorted(borders)):
        steps = [0.02]
        while 2 * sum(steps) < high - low:
            steps.append(1.2 * steps[-1])
        lines += list(low + np.cumsum(steps + steps[::-1]) * (high - low) / (2 * sum(steps)))
    return np.array(lines)


def capacitance(width: float, ground: float) -> float:
    """In F/µm, from finite differences over one half of the cross-section."""
    overs, besides = (np.cumsum([0.0] + [coat[k] for coat in COATS]) for k in (1, 2))
    xs = graded([0, *(width / 2 + besides), ground / 2, FAR])
    zs = graded([-WAFER, 0, *GROUND[:2], *(LINE[0] + overs), *(LINE[1] + overs), FAR])
    x, z = np.meshgrid((xs[1:] + xs[:-1]) / 2, (zs[1:] + zs[:-1]) / 2, indexing="ij")
    cells = np.ones_like(x)
    for (permittivity, _, _), over, beside in reversed(list(zip(COATS, overs[1:], besides[1:], strict=True))):
        cells[z < np.where(x < width / 2 + beside, LINE[1], LINE[0]) + over] = permittivity
    cells[z < LINE[0]], cells[z < 0] = OXIDE, SILICON
    nodes, aspect = np.arange(len(xs) * len(zs)).reshape(len(xs), -1), np.diff(zs) / np.diff(xs)[:, None]
    sides = [(nodes[:-1, own], nodes[1:, own], cells * aspect / 2) for own in (slice(-1), slice(1, None))]
    sides += [(nodes[own, :-1], nodes[own, 1:], cells / aspect / 2) for own in (slice(-1), slice(1, None))]
    a, b, g = (np.concatenate([side[k].ravel() for side in sides]) for k in range(3))
    matrix = sparse.csr_matrix((np.r_[g, g, -g, -g], (np.r_[a, b, a, b], np.r_[a, b, b, a])))
    line, plane = (
        np.outer(xs < span / 2 + 1e-6, (zs > metal[0] - 1e-6) & (zs < metal[1] + 1e-6)).ravel()
        for span, metal in ((width, LINE), (ground, GROUND))
    )
    potentials, free = line.astype(float), ~(line | plane)
    potentials[free] = spsolve(matrix[free][:, free].tocsc(), -(matrix @ potentials)[free])
    return float(2 * 8.8541878e-18 * potentials @ (matrix @ potentials))


if __name__ == "__main__":
    width, ground, *frequencies = map(float, sys.argv[1:])
    c = capacitance(width, ground)
    for frequency in frequencies:
        series, omega = impedance(width, ground, frequency), 2 * np.pi * frequency
        figures = f"{1e3 * series.real:.3f} Ω/mm, {1e15 * series.imag / omega:.1f} pH/mm, {1e18 * c:.1f} fF/mm"
        print(f"{frequency:g} Hz: {figures}, |Z0| {abs(series / (omega * c)) ** 0.5:.2f} Ω")
