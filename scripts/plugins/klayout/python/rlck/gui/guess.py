"""Which stack a dialog starts with."""

from __future__ import annotations

from typing import Sequence

from .. import stacks
from ..layers import Layer, fit
from ..result import Error


def guess_stack(program: str, technology: str, layers: Sequence[Layer], last: str) -> tuple[str, str]:
    """The stack, and why. `last` is the one that was last used with this technology."""
    named = stacks.of_technology(technology)
    if named and not last:
        return named, f"Guessed from the technology {technology}."
    fits = {name: _fit(program, name, layers) for name in stacks.built_in(program)}
    best_fit = max(fits.values(), default=0)
    # Layouts of any process share the default technology, so there the last stack must suit the layers.
    if last and (technology or _fit(program, last, layers) >= best_fit):
        return last, ""
    best = [name for name in fits if fits[name] == best_fit]
    if best_fit and len(best) == 1:
        return best[0], "Guessed from the layers."
    return "", "The layers point to no one built-in stack. Choose one, or a stack file."


def _fit(program: str, name: str, layers: Sequence[Layer]) -> int:
    """How many of a stack's layers the cell uses, or -1 if the stack cannot be read."""
    try:
        return fit(layers, stacks.load(program, name))
    except Error:
        return -1
