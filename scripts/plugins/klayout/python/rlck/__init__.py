"""Runs the parasitic extractor rlck on a layout file, or on a KLayout layout or cell.

Only the names in `__all__` are public.
"""

from .commands import extract, screen, sweep
from .result import Error, Result

__all__ = ["Error", "Result", "extract", "screen", "sweep"]
