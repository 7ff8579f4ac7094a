"""R and L of ports from currents on a square grid: a slow reference that shares nothing with rlck's mesh.

    python scripts/reference/trial/grid.py LAYOUT --tech STACK.json --port A:B [--pin A=met3@X,Y]... [--cell 0.5]
        [--freq 1e10 --slices 4]

It takes metal at any angle, with cut cells weighted by their fill, and each via cell by cell. A terminal is a label or
`--pin`: the pin shape that it lies on, or else the whole nearest edge, which must be parallel to an axis.
`rlck tech NAME --json` gives a built-in stack. The error falls about as the cell to the power 4/3 at DC:
run two sizes. It needs numpy, scipy and klayout. Lengths are in µm.
"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

import inductance
import numpy as np
from cells import Json, Mesh, Pin, Resolution
from inductance import Array, Span
from scipy import fft, sparse  # type: ignore[import-untyped]
from scipy.sparse.linalg import LinearOperator, gmres, splu  # type: ignore[import-untyped]

# The names of a port's plus and minus terminals.
Port = tuple[str, str]

# The conductance in S from every node to ground, which fixes the potential of floating metal.
LEAK = 1e-13

# An even feed acts as if the branches at the terminals had this many times their resistance. Their loss is not raised.
BALLAST = 1e5


class Network:
    """The branches of a layout with their resistances and partial inductances, ready to solve at any frequency."""

    def __init__(
        self,
        path: Path,
        stack: Json,
        ports: Sequence[Port],
        resolution: Resolution,
        pins: Sequence[Pin] = (),
        even_feed: bool = False,
    ) -> None:
        """With `even_feed`, current enters each terminal's face evenly. Otherwise the face is at one potential."""
        terminals = sorted({name for port in ports for name in port})
        mesh = Mesh(path, stack, terminals, pins, resolution)
        self.cell = resolution.cell
        self.sheets = mesh.sheets
        self.ohms = np.concatenate([sheet.ohms for sheet in self.sheets])
        at_terminal = np.concatenate([np.minimum(sheet.tails, sheet.heads) < len(terminals) for sheet in self.sheets])
        self.ballasted_ohms = np.where(at_terminal & even_feed, BALLAST, 1.0) * self.ohms
        self.sheet_ends = np.cumsum([len(sheet.ohms) for sheet in self.sheets])
        # Twice the grid, so that the FFT's circular convolution does not wrap round.
        self.padded = (fft.next_fast_len(2 * mesh.grid.shape[0]), fft.next_fast_len(2 * mesh.grid.shape[1]))
        self.spectra: dict[tuple[Span, Span], Array] = {}

        leaks = np.full(mesh.node_count, LEAK)
        drives = np.zeros((len(ports), mesh.node_count), complex)
        for drive, (plus, minus) in zip(drives, ports, strict=True):
            drive[terminals.index(plus)] = 1
            drive[terminals.index(minus)] = -1
            leaks[terminals.index(minus)] = 1.0
        order = np.argsort(np.concatenate(mesh.ranks), kind="stable")
        self.drives = drives[:, order]
        self.incidence = incidence_matrix(mesh)[:, order]
        conductance = self.incidence.T @ sparse.diags(1 / self.ballasted_ohms) @ self.incidence
        grounded = (conductance + sparse.diags(leaks[order])).tocsc()
        self.factors = splu(grounded, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def spectrum(self, first: Span, second: Span) -> Array:
        """The spectrum of the partial inductance between cells at two heights."""
        pair = (min(first, second), max(first, second))
        if pair not in self.spectra:
            self.spectra[pair] = inductance.spectrum(self.padded, self.cell, *pair)
        return self.spectra[pair]

    def flux(self, currents: Array) -> Array:
        """The partial inductance matrix times the branch `currents`."""
        sources = []
        for sheet, part in zip(self.sheets, np.split(currents, self.sheet_ends[:-1]), strict=True):
            image = np.zeros(self.padded, np.complex64)
            image[sheet.cells] = part * sheet.lengths
            sources.append(fft.fft2(image, overwrite_x=True))
        fluxes = []
        for sheet in self.sheets:
            total = np.zeros(self.padded, np.complex64)
            for other, source in zip(self.sheets, sources, strict=True):
                if other.axis == sheet.axis:
                    total += self.spectrum(sheet.span, other.span) * source
            potential = fft.ifft2(total, overwrite_x=True)
            fluxes.append(potential[sheet.cells] * sheet.lengths)
        return np.concatenate(fluxes).astype(complex)

    def steady_currents(self, injected: Array) -> Array:
        """The branch currents at DC when the currents `injected` enter the nodes."""
        parts = self.factors.solve(np.column_stack([injected.real, injected.imag]))
        potentials = parts[:, 0] + 1j * parts[:, 1]
        currents: Array = self.incidence @ potentials / self.ballasted_ohms
        return currents

    def currents(self, drive: Array, frequency: float) -> Array:
        """The branch currents at `frequency` when the currents `drive` enter the nodes."""
        steady = self.steady_currents(drive)
        if frequency == 0:
            return steady

        def without_eddies(currents: Array) -> Array:
            """`currents` less the eddy currents that their own flux drives. For the solution this is the DC current."""
            opposed = 2j * np.pi * frequency * self.flux(currents) / self.ballasted_ohms
            circulating = opposed - self.steady_currents(self.incidence.T @ opposed)
            rest: Array = currents + circulating
            return rest

        operator = LinearOperator((len(steady), len(steady)), without_eddies, dtype=complex)
        solution, failed = gmres(operator, steady, rtol=1e-4, restart=150, maxiter=2)
        if failed:
            raise ArithmeticError("the iteration for the eddy currents did not converge")
        return np.asarray(solution)

    def solve(self, frequency: float = 0.0) -> tuple[Array, Array]:
        """The R and L matrices of the ports, from the loss and the stored energy."""
        currents = np.array([self.currents(drive, frequency) for drive in self.drives])
        fluxes = np.array([self.flux(row) for row in currents])
        ohms = (currents.conj() * self.ohms) @ currents.T
        henries = currents.conj() @ fluxes.T
        return ohms.real, henries.real


def incidence_matrix(mesh: Mesh) -> sparse.csr_matrix:
    """A row for each branch, with 1 at its tail and -1 at its head."""
    tails = np.concatenate([sheet.tails for sheet in mesh.sheets])
    heads = np.concatenate([sheet.heads for sheet in mesh.sheets])
    count = len(tails)
    signs = np.repeat([1.0, -1.0], count)
    rows = np.tile(np.arange(count), 2)
    columns = np.concatenate([tails, heads])
    return sparse.csr_matrix((signs, (rows, columns)), (count, mesh.node_count))


def parse_port(text: str) -> Port:
    """Reads PLUS:MINUS."""
    plus, minus = text.split(":")
    return plus, minus


def parse_pin(text: str) -> Pin:
    """Reads NAME=CONDUCTOR@X,Y."""
    name, place = text.split("=")
    conductor, point = place.split("@")
    x, y = point.split(",")
    return Pin(name, conductor, float(x), float(y))


def main() -> None:
    """Prints the R and L matrices as JSON."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("layout", type=Path)
    parser.add_argument("--tech", type=Path, required=True)
    parser.add_argument("--port", action="append", required=True, type=parse_port)
    parser.add_argument("--pin", action="append", default=[], type=parse_pin)
    parser.add_argument("--cell", type=float, default=0.5, help="the side of a cell, a whole number of database units")
    parser.add_argument("--freq", type=float, default=0.0, help="in Hz")
    parser.add_argument("--slices", type=int, default=1, help="cells through the thickest metal")
    parser.add_argument("--subdivision", type=int, default=1, help="divide every slice of every metal into this many")
    parser.add_argument("--apertures", action="store_true", help="weight cut cells by their faces, for slanted edges")
    parser.add_argument("--even-feed", action="store_true", help="force an even current over each terminal's face")
    args = parser.parse_args()
    stack = json.loads(args.tech.read_text())
    resolution = Resolution(args.cell, args.slices, args.subdivision, args.apertures)
    ohms, henries = Network(args.layout, stack, args.port, resolution, args.pin, args.even_feed).solve(args.freq)
    print(json.dumps({"freq": args.freq, "r": ohms.tolist(), "l": henries.tolist()}))


if __name__ == "__main__":
    main()
