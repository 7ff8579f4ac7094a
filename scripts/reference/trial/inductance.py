"""Partial inductances between the cells of a square grid, as spectra for convolution. Lengths are in µm."""

import itertools
from typing import Any

import numpy as np
from scipy import fft  # type: ignore[import-untyped]

Array = np.ndarray[Any, Any]

# The heights of a cell's bottom and top.
Span = tuple[float, float]

# µ0 / 4π in H per µm.
MU0_OVER_4PI = 1e-13

# Cells closer than this many cells in both x and y take the exact integral. Others count as vertical lines.
NEAR = 7

# The offsets and weights of a second difference.
SECOND_DIFFERENCE = ((1, 1), (-1, 1), (0, -2))


def primitive(x: Array, y: Array, z: Array) -> Array:
    """Hoer and Love's sixfold integral of 1/r, in extended precision because its differences nearly cancel."""
    x, y, z = (np.abs(length).astype(np.longdouble) for length in (x, y, z))
    r = np.sqrt(x * x + y * y + z * z)
    fourth_powers = x**4 + y**4 + z**4
    mixed_powers = x * x * y * y + y * y * z * z + x * x * z * z
    total: Array = (fourth_powers - 3 * mixed_powers) * r / 60
    for a, b, c in ((x, y, z), (y, z, x), (z, x, y)):
        across = np.maximum(np.hypot(b, c), 1e-300)
        polynomial = b * b * c * c / 4 - b**4 / 24 - c**4 / 24
        total += polynomial * a * np.arcsinh(a / across)
        total -= a**3 * b * c / 6 * np.arctan2(b * c, a * r)
    return total


def height_differences(first: Span, second: Span) -> list[tuple[float, int]]:
    """The limits of a double integral over two spans, each with its sign."""
    return [
        (second[1] - first[0], 1),
        (second[0] - first[1], 1),
        (second[0] - first[0], -1),
        (second[1] - first[1], -1),
    ]


def far_integral(i: Array, j: Array, cell: float, first: Span, second: Span) -> Array:
    """The integral of 1/r over two cells that are `i` and `j` cells apart, over cell², with each as a vertical line."""
    distance = np.maximum(cell * np.hypot(i, j), cell)
    total = np.zeros(distance.shape)
    for height, sign in height_differences(first, second):
        total += sign * (height * np.arcsinh(height / distance) - np.hypot(height, distance))
    return total * cell**2


def near_integral(i: Array, j: Array, cell: float, first: Span, second: Span) -> Array:
    """The exact integral of 1/r over two cells that are `i` and `j` cells apart, over cell²."""
    total = np.zeros(i.shape, np.longdouble)
    terms = itertools.product(SECOND_DIFFERENCE, SECOND_DIFFERENCE, height_differences(first, second))
    for (step_x, weight_x), (step_y, weight_y), (height, sign) in terms:
        value = primitive(cell * (i + step_x), cell * (j + step_y), np.full(i.shape, height))
        total += weight_x * weight_y * sign * value
    return total / cell**2


def spectrum(shape: tuple[int, int], cell: float, first: Span, second: Span) -> Array:
    """The Fourier transform, over their offset, of the partial inductance between two cells with horizontal current."""
    # The inductance is even in both offsets, so one quadrant of them is worked out and then mirrored.
    i, j = np.indices((shape[0] // 2 + 1, shape[1] // 2 + 1))
    integral = far_integral(i, j, cell, first, second)
    near = (i < NEAR) & (j < NEAR)
    integral[near] = near_integral(i[near], j[near], cell, first, second)
    henry = integral * MU0_OVER_4PI / (first[1] - first[0]) / (second[1] - second[0])
    rows, columns = (np.minimum(np.arange(size), size - np.arange(size)) for size in shape)
    half: Array = fft.rfft2(henry[np.ix_(rows, columns)]).real.astype(np.float32)
    return np.ascontiguousarray(half[:, columns])
