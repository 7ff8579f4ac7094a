"""Python values as arguments of the program."""

from __future__ import annotations

import os
from typing import Mapping, Sequence

from .result import Error

# These options are refused: rlck would write their files in place, even if the run is then cancelled.
OUTPUT_OPTIONS = ("output", "report", "html", "spice")


def of_options(options: Mapping[str, object]) -> list[str]:
    """Turns keyword arguments into options: `rise_time="50ps"` becomes `--rise-time=50ps`.

    `True` gives a flag, `None` and `False` give nothing, and a list repeats the option. Each value is joined to its
    option, so that it may begin with a dash.
    """
    arguments = []
    for name, given in options.items():
        if name in OUTPUT_OPTIONS:
            raise TypeError(f"{name} is no option here: list the file in outputs")
        option = "--" + name.rstrip("_").replace("_", "-")
        values = given if isinstance(given, (list, tuple)) else [given]
        for value in values:
            if value is True:
                arguments.append(option)
            elif value is not None and value is not False:
                arguments.append(f"{option}={os.fspath(value) if isinstance(value, os.PathLike) else value}")
    return arguments


def port(terminals: str | Sequence[str]) -> str:
    """The value of `--port` for one terminal or a pair, with each colon in a name escaped."""
    names = [terminals] if isinstance(terminals, str) else list(terminals)
    if len(names) not in (1, 2):
        raise Error(f"a port has one terminal or two, not {names}")
    if len(names) == 2 and names[0].endswith("\\"):
        raise Error(f"{names[0]} ends in a backslash, so it can only be the second terminal of a port")
    return ":".join(name.replace(":", "\\:") for name in names)
