"""The cases for layouts in memory, with the klayout module from PyPI."""

import sys

from support import PACKAGE

sys.path.insert(0, str(PACKAGE / "python"))
from layouts import Layouts

__all__ = ["Layouts"]
