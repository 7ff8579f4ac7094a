"""What a run returns or raises."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


class Error(Exception):
    """A run failed, and wrote nothing. The text is one for the user."""


@dataclass(frozen=True)
class Result:
    """What a run found."""

    report: dict[str, Any] = field(repr=False)
    """The command's JSON report."""
    warnings: list[dict[str, Any]]
    """Each has `code`, `message` and `place`. They are the report's, and those about the export and the options."""
    summary: str
    """What the program prints, without the warnings."""
    outputs: list[Path]
    """The files that were written, as absolute paths in the order in which they were given."""
    passed: bool
    """False only if a net fails a screen's `fail_above`."""


def warning(code: str, message: str) -> dict[str, Any]:
    return {"code": code, "message": message, "place": None}
