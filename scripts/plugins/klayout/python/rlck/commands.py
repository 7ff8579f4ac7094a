"""The commands of the program, as functions."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Iterable, Mapping, Sequence

from .arguments import of_options, port
from .job import Job
from .program import Progress
from .result import Result

if TYPE_CHECKING:
    from klayout.db import Cell, Layout, LayoutToNetlist
    from typing_extensions import TypeAlias

    File: TypeAlias = "str | os.PathLike[str]"


def extract(
    layout: File | Layout | Cell,
    tech: File,
    *,
    outputs: File | Iterable[File] = (),
    top: str | None = None,
    lvsdb: File | LayoutToNetlist | None = None,
    layers: Mapping[str, str] | None = None,
    program: File | None = None,
    progress: Progress | None = None,
    **options: object,
) -> Result:
    """Runs `rlck extract`, or raises `Error` and leaves every output as it was.

    layout: a GDSII or DEF file, or a KLayout layout or cell, which is not changed.
    tech: a built-in stack or a stack file.
    outputs: the files to write. The extension picks the format, `.html` and `.json` too.
    top: the cell, where there are several top cells.
    lvsdb: the LVS database that gives the deck its devices.
    layers: for the name of a layer, its conductor or via in the stack, or a GDS layer such as "68/20".
    program: the rlck program.
    progress: called with the stage, done and total, several times a second. An exception from it ends the run.
    options: those of the command, such as `rise_time="50ps"`, `skin=True` or `nets=["clk", "d*"]`.
    """
    job = Job(
        "extract",
        layout,
        os.fspath(tech),
        of_options(options),
        outputs=_as_list(outputs),
        top=top,
        lvsdb=lvsdb,
        layers=layers or {},
        program=program,
    )
    return job.run(progress)


def sweep(
    layout: File | Layout | Cell,
    tech: File,
    *,
    ports: Sequence[str | Sequence[str]],
    freq: str | float | Iterable[str | float],
    outputs: File | Iterable[File] = (),
    top: str | None = None,
    layers: Mapping[str, str] | None = None,
    program: File | None = None,
    progress: Progress | None = None,
    **options: object,
) -> Result:
    """Runs `rlck sweep`. A SPICE file among the outputs gets the compact model. The rest is as for `extract`.

    ports: each is a pair of terminals, or one terminal for a port to ground.
    freq: as for `--freq`, or frequencies in hertz.
    """
    if isinstance(ports, str):
        raise TypeError('ports is a list, such as [("P1", "P2")]')
    points = ",".join(map(str, freq)) if isinstance(freq, Iterable) and not isinstance(freq, str) else freq
    arguments = of_options({"port": [port(terminals) for terminals in ports], "freq": points}) + of_options(options)
    job = Job(
        "sweep",
        layout,
        os.fspath(tech),
        arguments,
        outputs=_as_list(outputs),
        top=top,
        layers=layers or {},
        program=program,
    )
    return job.run(progress)


def screen(
    layout: File | Layout | Cell,
    tech: File,
    *,
    outputs: File | Iterable[File] = (),
    top: str | None = None,
    layers: Mapping[str, str] | None = None,
    program: File | None = None,
    progress: Progress | None = None,
    **options: object,
) -> Result:
    """Runs `rlck screen`. A net that fails `fail_above` makes `passed` false. The rest is as for `extract`."""
    job = Job(
        "screen",
        layout,
        os.fspath(tech),
        of_options(options),
        outputs=_as_list(outputs),
        top=top,
        layers=layers or {},
        program=program,
    )
    return job.run(progress)


def _as_list(outputs: File | Iterable[File]) -> list[File]:
    return [outputs] if isinstance(outputs, (str, os.PathLike)) else list(outputs)
