"""The entries under Tools, and what happens when one is chosen."""

from __future__ import annotations

import traceback
from functools import partial
from typing import Any

from ..result import Error
from .form import Form
from .forms import ExtractForm, ScreenForm, SweepForm
from .progress import Cancelled, run_with_progress
from .qt import pya, show_error
from .results import show_markers, show_summary

# The menu does not keep its actions alive.
_actions: list[Any] = []


def add_menu() -> None:
    """Adds Tools > rlck, unless KLayout has no window or the menu is there already."""
    window = pya.MainWindow.instance() if hasattr(pya, "MainWindow") else None
    if window is None or window.menu().is_valid("tools_menu.rlck"):
        return
    window.menu().insert_menu("tools_menu.end", "rlck", "rlck")
    for form in (ExtractForm, SweepForm, ScreenForm):
        action = pya.Action()
        action.title = f"{form.command.capitalize()} Current Cell..."
        action.on_triggered = partial(_choose, form)
        window.menu().insert_item("tools_menu.rlck.end", form.command, action)
        _actions.append(action)


def _choose(kind: type[Form]) -> None:
    """Handles a click on the menu entry of a command."""
    if not hasattr(pya, "QDialog"):
        pya.MessageBox.critical("rlck", "The dialogs need a KLayout that is built with Qt bindings.", pya.MessageBox.Ok)
        return
    view = pya.LayoutView.current()
    if view is None or not view.active_cellview().is_valid():
        show_error("Open a layout, and show the cell that rlck is to work on.")
        return
    try:
        _ask_and_run(kind(view))
    except Exception:  # noqa: BLE001
        # KLayout would only log it, and the menu entry would seem to do nothing.
        show_error(f"The rlck package failed.\n\n{traceback.format_exc()}")


def _ask_and_run(form: Form) -> None:
    try:
        # After an error the dialog opens again, so that the user can put it right.
        while form.ask() and not _run(form):
            pass
    finally:
        form.dialog._destroy()


def _run(form: Form) -> bool:
    """Runs the job and shows its result. Returns false after an error, which the user has then seen."""
    try:
        result = run_with_progress(form.job(), form.title)
        show_markers(form.view, result)
        show_summary(form.title, result)
    except Cancelled:
        pya.MainWindow.instance().message("rlck was cancelled, and wrote nothing.", 5000)
    except (Error, OSError) as error:
        show_error(str(error))
        return False
    return True
