"""Keeps a run's files in a private folder until it has succeeded."""

from __future__ import annotations

import os
import shutil
import uuid
from pathlib import Path
from typing import Iterable

from .result import Error


class Outputs:
    """The user's `paths`, the `staged` file that rlck writes for each, and the `arguments` that make it do so."""

    def __init__(self, command: str, paths: Iterable[str | os.PathLike[str]], folder: Path) -> None:
        self.paths = [Path(os.path.abspath(path)) for path in paths]
        self.report = folder / "report.json"
        self.arguments = [f"--report={self.report}"]
        self.staged: list[Path] = []
        for index, path in enumerate(self.paths):
            suffix = path.suffix.lower()
            if suffix == ".json":
                self.staged.append(self.report)
                continue
            # Two outputs may have the same name, so each gets a folder.
            (folder / str(index)).mkdir()
            self.staged.append(folder / str(index) / path.name)
            self.arguments.append(f"{_option(command, suffix)}={self.staged[-1]}")

    def check(self, inputs: Iterable[str]) -> None:
        """Raises `Error` before the run if an output cannot be written, or would replace one of `inputs`."""
        taken = {os.path.realpath(name) for name in inputs if os.path.isfile(name)}
        for path in self.paths:
            target = os.path.realpath(path)
            if target in taken:
                raise Error(f"{path}: this output is also an input or another output")
            if os.path.exists(target) and not os.path.isfile(target):
                raise Error(f"{path}: this is not a regular file")
            if not os.path.isdir(os.path.dirname(target)) or not os.access(os.path.dirname(target), os.W_OK):
                raise Error(f"{path}: its folder does not exist or cannot be written")
            taken.add(target)

    def publish(self) -> None:
        """Copies the staged files to the user's paths. No file is replaced until all copies are complete."""
        targets = [Path(os.path.realpath(path)) for path in self.paths]
        copies = [target.with_name(f".rlck{uuid.uuid4().hex}") for target in targets]
        try:
            for staged, copy, target in zip(self.staged, copies, targets):
                shutil.copyfile(staged, copy)
                if target.exists():
                    shutil.copymode(target, copy)
            for copy, target in zip(copies, targets):
                copy.replace(target)
        except OSError as error:
            raise Error(f"cannot write {target}: {error.strerror}") from error
        finally:
            for copy in copies:
                copy.unlink(missing_ok=True)


def _option(command: str, suffix: str) -> str:
    """The option with which a command writes a file of this suffix."""
    if suffix in (".html", ".htm"):
        return "--html"
    if command == "sweep" and suffix in (".spice", ".sp", ".cir"):
        return "--spice"
    return "--output"
