"""Shows how far a run is, and lets the user end it."""

from __future__ import annotations

from ..job import Job
from ..result import Result
from .qt import button, label, pya, row

BAR_STEPS = 1000


class Cancelled(Exception):
    """The user has closed the dialog of a run."""


def run_with_progress(job: Job, title: str) -> Result:
    dialog = pya.QDialog(pya.MainWindow.instance())
    dialog.setObjectName("rlck progress")
    dialog.setWindowTitle(title)
    dialog.setModal(True)
    dialog.setMinimumWidth(420)
    stage = label("Exporting the cell", dialog)
    bar = pya.QProgressBar(dialog)
    stage.setObjectName("stage")
    bar.setObjectName("bar")
    bar.setRange(0, 0)
    column = pya.QVBoxLayout(dialog)
    column.addWidget(stage)
    column.addWidget(row(bar, button("Cancel", dialog, dialog.reject)))

    def show(name: str, done: int, total: int) -> None:
        stage.setText(name[:1].upper() + name[1:])
        # An empty range makes the bar move to and fro.
        bar.setRange(0, BAR_STEPS if total > 1 else 0)
        bar.setValue(BAR_STEPS * min(done, total) // max(total, 1))
        pya.QCoreApplication.processEvents()
        # The button, the escape key and the window's own button all hide the dialog.
        if dialog.isHidden():
            raise Cancelled

    try:
        dialog.show()
        pya.QCoreApplication.processEvents()
        return job.run(show)
    finally:
        dialog._destroy()
