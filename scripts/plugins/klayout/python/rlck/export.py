"""Writes what KLayout holds in memory to files that rlck reads."""

from __future__ import annotations

import os
import re
import struct
import uuid
from pathlib import Path
from typing import TYPE_CHECKING, Any, Mapping

from . import layers
from .result import Error, warning
from .stacks import Stack

if TYPE_CHECKING:
    import klayout.db as pya
else:
    import pya

# The GDSII records that hold a cell's name: STRNAME and SNAME.
NAME_RECORDS = (0x0606, 0x1206)
# Such a record of 36 bytes, whose name is a stand-in of 32 hexadecimal digits.
STAND_IN_RECORD = re.compile(rb"\x00\x24[\x06\x12]\x06[0-9a-f]{32}")


def cell_of(layout: pya.Layout | pya.Cell, top: str | None) -> pya.Cell:
    """The cell to work on: the one that is given, or the one named `top`, or the layout's only top cell."""
    if isinstance(layout, pya.Cell):
        if top not in (None, layout.name):
            raise Error(f"top names {top}, but the cell is {layout.name}")
        return layout
    if not isinstance(layout, pya.Layout):
        raise TypeError(f"expected a path, a Layout or a Cell, not {type(layout).__name__}")
    if top is not None:
        if not layout.has_cell(top):
            raise Error(f"the layout has no cell {top}")
        return layout.cell(top)
    tops = layout.top_cells()
    if not tops:
        raise Error("the layout is empty")
    if len(tops) > 1:
        names = ", ".join(sorted(cell.name for cell in tops))
        raise Error(f"the layout has several top cells, so name one as top: {names}")
    return tops[0]


def write_cell(cell: pya.Cell, stack: Stack, names: Mapping[str, str], path: Path) -> list[dict[str, Any]]:
    """Writes the cell and all below it as GDSII, and returns the warnings."""
    used = layers.used(cell)
    targets = layers.assign(used, stack, names)
    left_out = ", ".join(layer.name for layer in used if layer not in targets)
    advice = f"Name each after one of {', '.join(stack.parts)}, or map it under layers"
    if left_out and not any(stack.layers("drawing") & set(target.everything) for target in targets.values()):
        raise Error(f"no layer of {cell.name} is metal in this stack. These have no GDS layer: {left_out}. {advice}")
    try:
        _write(_copy(cell, targets), path)
    except (RuntimeError, OSError) as error:
        raise Error(f"cannot export {cell.name}: {error}") from error
    if left_out:
        return [warning("layer-left-out", f"the stack has no place for these layers: {left_out}")]
    return []


def database_file(database: pya.LayoutToNetlist, path: Path) -> str:
    """The file that an LVS database came from, or else `path` with the database in it."""
    if not isinstance(database, pya.LayoutToNetlist):
        raise TypeError(f"expected a path or an LVS database, not {type(database).__name__}")
    # Writing would make KLayout forget the file, and the netlist browser could no longer reload it.
    if os.path.isfile(database.filename()):
        return database.filename()
    try:
        database.write(str(path))
    except RuntimeError as error:
        raise Error(f"cannot export the LVS database: {error}") from error
    return str(path)


def _copy(cell: pya.Cell, targets: Mapping[layers.Layer, layers.Target]) -> pya.Layout:
    """Copies the cell and all below it to the stack's layers. KLayout's writer would change the user's layout."""
    source = cell.layout()
    copy = pya.Layout()
    copy.dbu = source.dbu
    top = copy.create_cell(cell.name)
    cells = pya.CellMapping()
    cells.for_single_cell_full(copy, top.cell_index(), source, cell.cell_index())
    for layer, target in targets.items():
        for number in target.everything:
            mapping = pya.LayerMapping()
            mapping.map(layer.position, copy.layer(*number))
            copy.copy_tree_shapes(source, cells, mapping)
        for number in target.texts:
            for original, copied in cells.table().items():
                shapes = copy.cell(copied).shapes(copy.layer(*number))
                for shape in source.cell(original).shapes(layer.position).each(pya.Shapes.STexts):
                    shapes.insert(shape.text)
    return copy


def _write(layout: pya.Layout, path: Path) -> None:
    """Writes GDSII with each cell's exact name, which markers and LVS databases must match.

    KLayout's writer respells a name with unusual characters. Such a cell is written under a random stand-in, which is
    then replaced in the file's bytes.
    """
    odd = [cell for cell in layout.each_cell() if not re.fullmatch(r"[A-Za-z0-9_$]+", cell.name)]
    names = {uuid.uuid4().hex: cell.name for cell in odd}
    for cell, stand_in in zip(odd, names):
        cell.name = stand_in
    options = pya.SaveLayoutOptions()
    options.format = "GDS2"
    options.write_context_info = False
    options.gds2_write_timestamps = False
    layout.write(str(path), options)
    if names:
        records = {_record(kind, old): _record(kind, new) for old, new in names.items() for kind in NAME_RECORDS}
        path.write_bytes(STAND_IN_RECORD.sub(lambda found: records.get(found[0], found[0]), path.read_bytes()))


def _record(kind: int, text: str) -> bytes:
    """A GDSII record: its length, its kind, and the text padded to an even length."""
    data = text.encode()
    data += bytes(len(data) % 2)
    return struct.pack(">HH", 4 + len(data), kind) + data
