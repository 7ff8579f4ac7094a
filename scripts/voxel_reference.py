"""R and L of a rectilinear layout from x, y and z currents in cubes: a slow reference that shares nothing with rlck.

    python scripts/voxel_reference.py LAYOUT STACK.json SIDE FROM TO FREQUENCY...

SIDE is that of a cube in µm. FROM and TO are labels on the end faces of wires. It needs numpy, scipy and klayout.
The error falls as the square of SIDE once that is below the skin depth.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from klayout import db
from scipy import fft, sparse  # type: ignore[import-untyped]
from scipy.sparse.linalg import splu  # type: ignore[import-untyped]

Array = np.ndarray[Any, Any]
HENRY_PER_MICRON = 1e-13
STEPS = 40

# The mean of 1/r between unit cubes that coincide, or share a face, an edge or a corner.
TOUCHING = (1.882313, 0.980885, 0.708495, 0.578797)


def voxels(path: str, stack: dict[str, Any], side: float, labels: list[str]) -> tuple[Array, list[Array]]:
    """The conductivity of each cube in S/µm, and for each label the cubes of its end face."""
    layout = db.Layout()
    layout.read(path)
    top, metals = layout.top_cell(), {metal["name"]: metal for metal in stack["conductors"]}
    box = top.dbbox()
    slabs = [
        (m, m["bottom"], m["bottom"] + m["thickness"], 1 / m["sheet_resistance"] / m["thickness"])
        for m in metals.values()
    ]
    for via in stack["vias"]:
        low, high = metals[via["lower"]]["bottom"] + metals[via["lower"]]["thickness"], metals[via["upper"]]["bottom"]
        slabs.append((via, low, high, (high - low) / via["cut_resistance"] / via["cut_size"] ** 2))
    floor = min(slab[1] for slab in slabs)

    def level(z: float) -> int:
        return int((z - floor) / side + 0.5)

    def cell(x: float, y: float) -> tuple[int, int]:
        return int((x - box.left) / side + 0.501), int((y - box.bottom) / side + 0.501)

    def shapes(name: str) -> Any:
        return top.begin_shapes_rec(layout.layer(*map(int, name.split("/"))))

    sigma = np.zeros((*cell(box.right, box.top), level(max(slab[2] for slab in slabs))))
    for layer, low, high, conductivity in slabs:
        for piece in db.Region(shapes(layer["drawing"][0])).decompose_trapezoids_to_region().each():
            bounds = piece.bbox().to_dtype(layout.dbu)
            (x0, y0), (x1, y1) = cell(bounds.left, bounds.bottom), cell(bounds.right, bounds.top)
            sigma[x0:x1, y0:y1, level(low) : level(high)] = conductivity

    faces: dict[str, Array] = {}
    for metal in metals.values():
        for text in db.Texts(shapes(metal["labels"][0])).each():
            x, y = cell(text.x * layout.dbu, text.y * layout.dbu)
            z = slice(level(metal["bottom"]), level(metal["bottom"] + metal["thickness"]))
            plan = np.pad(sigma[:, :, z.start] > 0, 1)
            # The face is the line of cubes through the label, across the one way in which the metal ends.
            turned = plan[x, y] == plan[x + 1, y]
            plan, (x, y) = (plan.T, (y, x)) if turned else (plan, (x, y))
            x += int(plan[x + 1, y])
            runs = np.cumsum(~plan[x])
            face = np.zeros_like(plan)
            face[x] = plan[x] & (runs == runs[y])
            known = faces.setdefault(text.string, np.zeros(sigma.shape, bool))
            known[:, :, z] |= (face.T if turned else face)[1:-1, 1:-1, None]
    used = np.flatnonzero(sigma.any(axis=(0, 1)))
    return sigma[:, :, used[0] : used[-1] + 1], [faces[label][:, :, used[0] : used[-1] + 1] for label in labels]


def impedances(sigma: Array, faces: list[Array], side: float, frequencies: list[float]) -> list[complex]:
    number = np.full(sigma.shape, -1)
    number[sigma > 0] = np.arange(2, 2 + np.count_nonzero(sigma))
    number[faces[0]], number[faces[1]] = 0, 1
    places, starts, ends, ohms = [], [], [], []
    for axis in range(3):
        place = (
            (sigma > 0) & (np.roll(sigma, -1, axis) > 0) & (np.indices(sigma.shape)[axis] < sigma.shape[axis] - 1)
        ).nonzero()
        onward = tuple(index + (k == axis) for k, index in enumerate(place))
        places.append(place)
        starts.append(number[place])
        ends.append(number[onward])
        ohms.append((1 / sigma[place] + 1 / sigma[onward]) / (2 * side))
    ohm, count = np.concatenate(ohms), np.arange(sum(map(len, ohms)))
    size = (len(ohm), number.max() + 1)
    leaving, entering = (
        sparse.csr_matrix((np.ones(len(ohm)), (count, np.concatenate(n))), size) for n in (starts, ends)
    )
    incidence = (leaving - entering)[:, 1:]
    laplacian = incidence.T @ sparse.diags(1 / ohm) @ incidence
    # The leak gives floating metal a potential.
    leak = sparse.identity(size[1] - 1) * 1e-13 / ohm.min()
    factor = splu((laplacian + leak).tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})

    shape = [fft.next_fast_len(2 * n, real=True) for n in sigma.shape]
    offsets = np.meshgrid(*(np.minimum(np.arange(n), n - np.arange(n)) for n in shape), indexing="ij", sparse=True)
    square = sum(offset**2 for offset in offsets)
    near = np.take(TOUCHING, np.minimum(square, 3))
    kernel = fft.rfftn(np.where(square > 3, np.maximum(square, 1) ** -0.5, near) * side * HENRY_PER_MICRON).real

    def flux(currents: Array) -> Array:
        parts = []
        for place, part in zip(places, np.split(currents, np.cumsum(list(map(len, ohms)))[:-1]), strict=True):
            grid = np.zeros(shape)
            grid[place] = part
            parts.append(fft.irfftn(fft.rfftn(grid) * kernel, shape)[place])
        return np.concatenate(parts)

    def eddy(voltages: Array) -> Array:
        return np.asarray((voltages - incidence @ factor.solve(incidence.T @ (voltages / ohm))) / ohm)

    # Project onto the DC current and a Krylov basis of eddy currents, orthonormal in the loss.
    basis = [incidence @ factor.solve(np.eye(1, size[1] - 1)[0]) / ohm]
    fluxes = [flux(basis[0])]
    for _ in range(STEPS):
        vector = fluxes[-1] / ohm
        for _ in range(2):
            vector = eddy(ohm * (vector - sum(known * (known @ (ohm * vector)) for known in basis[1:])))
        basis.append(vector / np.sqrt(vector @ (ohm * vector)))
        fluxes.append(flux(basis[-1]))
    r, inductance = np.array(basis) @ (ohm * np.array(basis)).T, np.array(basis) @ np.array(fluxes).T
    return [complex(1 / np.linalg.inv(r + 2j * np.pi * f * inductance)[0, 0]) for f in frequencies]


def main() -> None:
    layout, stack, side, start, end, *rest = sys.argv[1:]
    frequencies = [float(frequency) for frequency in rest]
    sigma, faces = voxels(layout, json.loads(Path(stack).read_text()), float(side), [start, end])
    for frequency, z in zip(frequencies, impedances(sigma, faces, float(side), frequencies), strict=True):
        print(f"{frequency:8.3g} Hz  {z.real:.5f} ohm  {z.imag / 2 / np.pi / frequency:.5e} H")


if __name__ == "__main__":
    main()
