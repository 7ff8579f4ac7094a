"""Finds the GDS layers of a stack for the layers of a cell, by number or by name."""

from __future__ import annotations

from typing import TYPE_CHECKING, Mapping, NamedTuple, Sequence

from .result import Error
from .stacks import PURPOSES, Number, Stack, number

if TYPE_CHECKING:
    from klayout.db import Cell

MAX_GDS_NUMBER = 65535
# The purpose that each ending of a layer's name stands for, as in met1.pin.
SUFFIXES = {"": "drawing", "drawing": "drawing", "pin": "pins", "label": "labels", "text": "labels", "fill": "fill"}


class Layer(NamedTuple):
    """A layer of a KLayout layout. `position` is its index there, and a layer with only a name has no `number`."""

    position: int
    name: str
    number: Number | None


class Target(NamedTuple):
    """The GDS layers that get `everything` on a layer, and those that get only its `texts`."""

    everything: list[Number]
    # A layer that is known by name may hold a metal's labels too, as in DXF.
    texts: list[Number]


def used(cell: Cell) -> list[Layer]:
    """The layers that hold anything in the cell or below it."""
    layout = cell.layout()
    found = []
    for index in layout.layer_indexes():
        info = layout.get_info(index)
        fits = 0 <= info.layer <= MAX_GDS_NUMBER and 0 <= info.datatype <= MAX_GDS_NUMBER
        if not cell.begin_shapes_rec(index).at_end() and (fits or info.name):
            found.append(Layer(index, info.name, (info.layer, info.datatype) if fits else None))
    return found


def assign(layers: Sequence[Layer], stack: Stack, names: Mapping[str, str]) -> dict[Layer, Target]:
    """Where each layer goes: as the user's `names` say, or else by its number, or else by its name.

    A layer that has no place in the stack is left out.
    """
    # KLayout numbers the layers of LEF and DEF as they come. One wrong number shows that none means anything.
    by_name = any(layer.name in names or _is_misnumbered(layer, stack) for layer in layers if layer.number)
    targets = {}
    for layer in layers:
        if layer.name in names:
            targets[layer] = _chosen(layer.name, names[layer.name], stack)
        elif layer.number and not (by_name and layer.name):
            targets[layer] = Target([layer.number], [])
        else:
            named = _named(layer.name, stack)
            if named:
                targets[layer] = _target(*named)
    return targets


def fit(layers: Sequence[Layer], stack: Stack) -> int:
    """How many of the stack's layers these are, or 0 if none draws a metal or a via."""
    taken = {layer for target in assign(layers, stack, {}).values() for layer in target.everything}
    return len(taken & {*stack.layers(*PURPOSES), *stack.notes}) if taken & stack.layers("drawing") else 0


def labels(cell: Cell, stack: Stack | None, names: Mapping[str, str]) -> tuple[list[str], list[str]]:
    """The cell's own texts: those that the stack takes for terminals, and the others."""
    terminals: set[str] = set()
    others: set[str] = set()
    layers = used(cell)
    targets = assign(layers, stack, names) if stack else {}
    for layer in layers:
        shapes = cell.shapes(layer.position)
        texts = {shape.text_string for shape in shapes.each(shapes.STexts)} - {""}
        others |= texts
        if stack and layer in targets:
            for place in targets[layer].everything + targets[layer].texts:
                if place in stack.layers("labels"):
                    terminals |= texts
                else:
                    terminals |= texts & set(stack.notes.get(place, []))
    return sorted(terminals), sorted(others - terminals)


def _named(name: str, stack: Stack) -> tuple[dict[str, list[Number]], str] | None:
    """The conductor or via and the purpose in a name such as met1 or met1.PIN."""
    for part, layers in stack.parts.items():
        for suffix, purpose in SUFFIXES.items():
            if name.lower() == (f"{part}.{suffix}" if suffix else part).lower():
                return layers, purpose
    return None


def _is_misnumbered(layer: Layer, stack: Stack) -> bool:
    """Whether a layer is named after a conductor or via, but has none of that one's numbers."""
    named = _named(layer.name, stack)
    if named is None:
        return False
    part, _ = named
    return not any(layer.number in numbers for numbers in part.values())


def _target(part: dict[str, list[Number]], purpose: str) -> Target:
    """Where a layer goes that has this purpose for a conductor or via."""
    if purpose == "labels":
        return Target([], part["labels"][:1])
    if purpose == "pins":
        # In LEF and DEF a pin is metal itself.
        return Target(part["drawing"][:1] + part["pins"][:1], part["labels"][:1])
    return Target(part[purpose][:1] or part["drawing"][:1], part["labels"][:1])


def _chosen(name: str, choice: str, stack: Stack) -> Target:
    """Where the layer `name` goes if the user has mapped it to `choice`, such as "68/20" or "met1"."""
    numbered = number(choice)
    named = _named(choice, stack)
    if numbered and max(numbered) <= MAX_GDS_NUMBER:
        return Target([numbered], [])
    if named:
        return _target(*named)
    raise Error(f"layer {name}: {choice} is neither a GDS layer such as 68/20 nor one of {', '.join(stack.parts)}")
