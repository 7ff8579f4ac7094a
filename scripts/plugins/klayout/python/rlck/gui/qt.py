"""KLayout's bindings of Qt, and the small pieces that the dialogs share."""

from __future__ import annotations

import importlib
from typing import Any, Callable, Iterable

# The application's own module, which has no type stubs.
pya: Any = importlib.import_module("pya")


def label(text: str, parent: Any) -> Any:
    """A label of plain text. By default Qt would take a name with angle brackets for HTML."""
    widget = pya.QLabel(parent)
    widget.setTextFormat(pya.Qt.PlainText)
    widget.setText(text)
    return widget


def button(text: str, parent: Any, action: Callable[[], object]) -> Any:
    widget = pya.QPushButton(text, parent)
    widget.setObjectName(text)
    widget.setAutoDefault(False)
    widget.clicked = lambda: action()
    return widget


def combo(items: Iterable[str], parent: Any, editable: bool = False) -> Any:
    widget = pya.QComboBox(parent)
    widget.addItems(list(items))
    # A long item must not widen the dialog.
    widget.setSizeAdjustPolicy(pya.QComboBox.AdjustToMinimumContentsLengthWithIcon)
    widget.setMinimumContentsLength(12)
    if editable:
        widget.setEditable(True)
        widget.setInsertPolicy(pya.QComboBox.NoInsert)
        widget.completer.setCaseSensitivity(pya.Qt.CaseSensitive)
    return widget


def row(wide: Any, *narrow: Any) -> Any:
    """Puts widgets side by side, and gives the spare room to the first.

    The row is a widget. The bindings would free a bare layout even while a form holds it.
    """
    holder = pya.QWidget(wide.parentWidget())
    layout = pya.QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(wide, 1)
    for widget in narrow:
        layout.addWidget(widget)
    return holder


def show_error(message: str) -> None:
    box = pya.QMessageBox(pya.MainWindow.instance())
    box.setObjectName("rlck error")
    box.setWindowTitle("rlck")
    box.setIcon(pya.QMessageBox.Critical)
    box.setTextFormat(pya.Qt.PlainText)
    box.setText(message)
    box.exec_()
    box._destroy()
