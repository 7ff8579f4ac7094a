"""One run, from the export to the result."""

from __future__ import annotations

import json
import os
import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Mapping, Sequence

from . import stacks
from .outputs import Outputs
from .program import GATE_FAILED, Printed, Progress, call, find
from .result import Error, Result, warning

if TYPE_CHECKING:
    from klayout.db import Cell, Layout, LayoutToNetlist

WARNING_LINE = re.compile(r"^warning\[([^\]]*)\](?: at \([^)]*\))?: (.*)\n?", re.MULTILINE)


def file_name(cell: str) -> str:
    """A name for a cell's files that every system takes."""
    return re.sub(r"[^\w+-]", "_", cell)[:50] or "cell"


@dataclass
class Job:
    """One command on one layout. The fields are as for `rlck.extract`, and `arguments` are its further options."""

    command: str
    layout: str | os.PathLike[str] | Layout | Cell
    tech: str
    arguments: Sequence[str] = ()
    outputs: Sequence[str | os.PathLike[str]] = ()
    top: str | None = None
    lvsdb: str | os.PathLike[str] | LayoutToNetlist | None = None
    layers: Mapping[str, str] = field(default_factory=dict)
    program: str | os.PathLike[str] | None = None

    def run(self, progress: Progress | None = None) -> Result:
        """Runs the command in a temporary folder, and moves the outputs to their places if it succeeds."""
        program = find(self.program)
        with tempfile.TemporaryDirectory(prefix="rlck-") as name:
            folder = Path(name)
            outputs = Outputs(self.command, self.outputs, folder)
            layout, warnings = self._layout_file(program, folder)
            arguments = [f"--tech={self.tech}", *self._inputs(folder), *self.arguments]
            outputs.check([layout, *(argument.split("=", 1)[-1] for argument in arguments)])
            arguments += outputs.arguments
            if progress:
                arguments.append("--progress")
            try:
                printed = call(program, [self.command, *arguments, "--", layout], progress)
            except Error as error:
                raise Error(_without_folder(folder, str(error))) from None
            try:
                report = json.loads(outputs.report.read_bytes())
            except (OSError, ValueError) as error:
                raise Error(f"{program} wrote no report, so it may not be rlck") from error
            outputs.publish()
        table = printed.stdout if self.command == "screen" else ""
        summary = _without_folder(folder, table + WARNING_LINE.sub("", printed.stderr))
        warnings += _warnings(report, printed)
        return Result(report, warnings, summary, outputs.paths, passed=printed.status != GATE_FAILED)

    def _layout_file(self, program: str, folder: Path) -> tuple[str, list[dict[str, Any]]]:
        """The layout as a file, which is exported to `folder` if need be, and the warnings of that export."""
        if isinstance(self.layout, (str, os.PathLike)):
            if self.layers:
                raise Error("layers maps the layers of a Layout or a Cell, and not those of a file")
            return os.fspath(self.layout), []
        from . import export

        cell = export.cell_of(self.layout, self.top)
        path = folder / f"{file_name(cell.name)}.gds"
        return str(path), export.write_cell(cell, stacks.load(program, self.tech), self.layers, path)

    def _inputs(self, folder: Path) -> list[str]:
        """The options for the top cell and the LVS database, which is exported to `folder` if need be."""
        arguments = [] if self.top is None else [f"--top={self.top}"]
        if isinstance(self.lvsdb, (str, os.PathLike)):
            arguments.append(f"--lvsdb={os.fspath(self.lvsdb)}")
        elif self.lvsdb is not None:
            from . import export

            arguments.append(f"--lvsdb={export.database_file(self.lvsdb, folder / 'open.lvsdb')}")
        return arguments


def _without_folder(folder: Path, text: str) -> str:
    """Takes the temporary folder out of the paths in a message, since the user knows nothing of it."""
    separator = re.escape(os.sep)
    return re.sub(rf"{re.escape(str(folder))}{separator}(\d+{separator})?", "", text)


def _warnings(report: dict[str, Any], printed: Printed) -> list[dict[str, Any]]:
    """The report's warnings, and those that the program only printed, such as one about an option."""
    reported: list[dict[str, Any]] = report["warnings"]
    codes = {entry["code"] for entry in reported}
    return reported + [warning(code, text) for code, text in WARNING_LINE.findall(printed.stderr) if code not in codes]
