"""Shows what a run found."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..result import Error, Result
from .qt import button, label, pya, show_error

# From the edges of KLayout's window, in pixels.
MARGIN = 60
# The summary that is open. It is not modal, so that the markers can be browsed beside it.
_open: list[Any] = []


def show_markers(view: Any, result: Result) -> None:
    """Opens a run's markers in the marker browser, in place of those that an earlier run wrote to the same file."""
    path = str(_output(result, ".lyrdb"))
    markers = pya.ReportDatabase("")
    try:
        markers.load(path)
    except RuntimeError as error:
        raise Error(f"cannot show the markers: {error}") from error
    is_first = view.num_rdbs() == 0
    for index in reversed(range(view.num_rdbs())):
        if view.rdb(index).filename() == markers.filename():
            view.remove_rdb(index)
    view.show_rdb(view.add_rdb(markers), view.active_cellview().index())
    if is_first:
        # The browser opens over the middle of the layout. Later it stays where the user has put it.
        window = pya.MainWindow.instance().geometry
        for widget in pya.QApplication.topLevelWidgets():
            if widget.objectName == "MarkerBrowserDialog" and widget.isVisible():
                widget.move(window.right - widget.width, window.top + MARGIN)


def show_summary(title: str, result: Result) -> None:
    """Opens a window with a run's summary, warnings and files, in place of that of the run before."""
    while _open:
        _open.pop()._destroy()
    dialog = pya.QDialog(pya.MainWindow.instance())
    _open.append(dialog)
    dialog.setObjectName("rlck result")
    dialog.setWindowTitle(title)
    column = pya.QVBoxLayout(dialog)

    summary = _text(result.summary.rstrip(), "summary", dialog)
    summary.setLineWrapMode(pya.QPlainTextEdit.NoWrap)
    summary.setFont(pya.QFontDatabase.systemFont(pya.QFontDatabase.FixedFont))
    column.addWidget(summary, 3)

    count = len(result.warnings)
    column.addWidget(label(f"{count or 'No'} warning{'' if count == 1 else 's'}", dialog))
    if count:
        lines = "\n".join(f"{entry['code']}: {entry['message']}" for entry in result.warnings)
        warnings = _text(lines, "warnings", dialog)
        warnings.setMinimumHeight(56)
        column.addWidget(warnings, 1)

    folder = result.outputs[0].parent
    page = _output(result, ".html")
    files = label(f"Written to {folder}:\n" + ",  ".join(path.name for path in result.outputs), dialog)
    files.setObjectName("files")
    files.setWordWrap(True)
    files.setTextInteractionFlags(pya.Qt.TextSelectableByMouse)
    column.addWidget(files)

    buttons = pya.QHBoxLayout()
    buttons.addWidget(button("Open Page", dialog, lambda: _launch(page)))
    buttons.addWidget(button("Open Folder", dialog, lambda: _launch(folder)))
    buttons.addStretch(1)
    buttons.addWidget(button("Close", dialog, dialog.accept))
    column.addLayout(buttons)
    dialog.resize(820, 400 if count else 320)
    window = pya.MainWindow.instance().geometry
    dialog.move(window.left, max(window.top, window.bottom - dialog.height - MARGIN))
    dialog.show()


def _output(result: Result, suffix: str) -> Path:
    return next(path for path in result.outputs if path.suffix == suffix)


def _text(text: str, name: str, parent: Any) -> Any:
    widget = pya.QPlainTextEdit(parent)
    widget.setObjectName(name)
    widget.setReadOnly(True)
    widget.setPlainText(text)
    return widget


def _launch(path: Path) -> None:
    if not pya.QDesktopServices.openUrl(pya.QUrl.fromLocalFile(str(path))):
        show_error(f"This desktop has no program that opens {path}")
