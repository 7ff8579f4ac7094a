"""Plots L and Q of a measured coil beside those of a sweep, both given as one-port Touchstone files.

    python scripts/reference/plot_coil.py MEASURED.s1p COMPUTED.s1p OUT.svg

It needs scikit-rf and matplotlib.
"""

import sys

import numpy as np
from matplotlib import pyplot
from skrf.network import Network  # type: ignore[import-untyped]


def main() -> None:
    measured, computed, out = sys.argv[1:]
    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "rlck"})
    figure, (l_axes, q_axes) = pyplot.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    for path, label, style in [(measured, "measured", "k-"), (computed, "rlck", "r--")]:
        network = Network(path)
        z = network.z[:, 0, 0]
        gigahertz = network.f / 1e9
        l_axes.plot(gigahertz, z.imag / (2 * np.pi * gigahertz), style, label=label, linewidth=1)
        q_axes.plot(gigahertz, z.imag / z.real, style, label=label, linewidth=1)
    l_axes.set(xlabel="GHz", ylabel="L in nH", xlim=(0, 35), ylim=(-10, 10))
    q_axes.set(xlabel="GHz", ylabel="Q", xlim=(0, 35), ylim=(-20, 30))
    for axes in (l_axes, q_axes):
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(out, metadata={"Date": None})


if __name__ == "__main__":
    main()
