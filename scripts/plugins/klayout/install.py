"""Installs the rlck package into KLayout, or removes it."""

from __future__ import annotations

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parent


def klayout_home() -> Path:
    chosen = os.environ.get("KLAYOUT_HOME")
    return Path(chosen) if chosen else Path.home() / ("KLayout" if sys.platform == "win32" else ".klayout")


def remove(target: Path) -> None:
    if target.is_symlink():
        target.unlink()
    elif target.exists():
        grain = target / "grain.xml"
        if target.resolve() == SOURCE or not grain.is_file() or b"<name>rlck</name>" not in grain.read_bytes():
            raise OSError(f"{target} is not an installed copy of this package, so it was left as it is")
        shutil.rmtree(target)


def install(target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    # An earlier version stays until the new one is complete.
    with tempfile.TemporaryDirectory(dir=target.parent.parent) as folder:
        copy = Path(folder, "rlck")
        for part in ("pymacros", "python"):
            shutil.copytree(SOURCE / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(SOURCE / "grain.xml", copy)
        remove(target)
        shutil.move(str(copy), target)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="KLAYOUT_HOME names KLayout's folder.")
    parser.add_argument("--uninstall", action="store_true", help="remove the package")
    uninstall = parser.parse_args().uninstall
    target = klayout_home() / "salt" / "rlck"
    try:
        if not uninstall:
            install(target)
            print(f"Installed {target}. Start KLayout anew, and see Tools > rlck.")
        elif os.path.lexists(target):
            remove(target)
            print(f"Removed {target}.")
        else:
            print(f"Nothing is installed at {target}.")
    except OSError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
