"""The layers of a stack, and which stack suits a layout."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Tuple

from .program import call
from .result import Error

# A GDS layer and its datatype.
Number = Tuple[int, int]

# What the name of a KLayout technology holds, in each spelling of the process design kits.
TECHNOLOGIES = {"sky130": "sky130A", "sg13g2": "ihp-sg13g2", "gf180": "gf180mcuD"}
PURPOSES = ("drawing", "pins", "labels", "net_names", "fill", "slits", "resistors")


def number(text: str) -> Number | None:
    """Reads a GDS layer such as "68/20". Any other text gives `None`."""
    found = re.fullmatch(r"\s*(\d+)\s*/\s*(\d+)\s*", text)
    return (int(found[1]), int(found[2])) if found else None


def _numbers(texts: Iterable[str]) -> list[Number]:
    return [found for found in map(number, texts) if found]


@dataclass(frozen=True)
class Stack:
    """The GDS layers of a stack."""

    name: str
    # The GDS layers for each purpose, by the name of the conductor or via.
    parts: dict[str, dict[str, list[Number]]]
    # The names that make terminals on each layer of notes.
    notes: dict[Number, list[str]]

    def layers(self, *purposes: str) -> set[Number]:
        return {layer for part in self.parts.values() for purpose in purposes for layer in part[purpose]}


def built_in(program: str) -> list[str]:
    """The names of the built-in stacks."""
    return [line.split()[0] for line in call(program, ["tech"]).stdout.splitlines() if line.strip()]


def load(program: str, name: str) -> Stack:
    stack = _read(program, name)
    parts = {
        part["name"]: {purpose: _numbers(part.get(purpose) or []) for purpose in PURPOSES}
        for part in stack["conductors"] + (stack.get("vias") or [])
    }
    notes = stack.get("note_labels") or []
    return Stack(name, parts, {layer: note.get("names") or [] for note in notes for layer in _numbers(note["layers"])})


def _read(program: str, name: str) -> Any:
    """The JSON of a built-in stack or of a stack file."""
    try:
        return json.loads(call(program, ["tech", "--json", "--", name]).stdout)
    except Error:
        pass
    # The program validates the file, so that a faulty one raises the program's own message.
    call(program, ["tech", "--", name])
    data = Path(name).read_bytes()
    try:
        return json.loads(data)
    except UnicodeDecodeError:
        return json.loads(data.decode("cp1252", errors="replace"))


def of_technology(technology: str) -> str | None:
    """The built-in stack that the name of a KLayout technology points to, if any."""
    plain = re.sub(r"[^a-z0-9]", "", technology.lower())
    return next((stack for word, stack in TECHNOLOGIES.items() if word in plain), None)
