"""The rows in which ports are picked from a cell's labels."""

from __future__ import annotations

from typing import Any, NamedTuple, Sequence

from .qt import button, combo, label, pya


class PortRow(NamedTuple):
    """The widget of one row, and the lists in it for the two ends of its port."""

    widget: Any
    plus: Any
    minus: Any


class Ports:
    def __init__(self, parent: Any) -> None:
        self.parent = parent
        self.labels: list[str] = []
        self.rows: list[PortRow] = []
        self.layout = pya.QVBoxLayout()
        self.lines = pya.QVBoxLayout()
        self.remove_button = button("Remove Port", parent, self.remove)
        buttons = pya.QHBoxLayout()
        buttons.addWidget(button("Add Port", parent, self.add))
        buttons.addWidget(self.remove_button)
        buttons.addStretch(1)
        self.layout.addLayout(self.lines)
        self.layout.addLayout(buttons)

    def chosen(self) -> list[list[str]]:
        """Both ends of each port. An empty second end is ground."""
        return [[row.plus.currentText, row.minus.currentText] for row in self.rows]

    def offer(self, labels: Sequence[str], ports: Sequence[Sequence[str]]) -> None:
        """Replaces all rows by `ports`, whose ends can be chosen from `labels`."""
        self.labels = list(labels)
        while self.rows:
            self.remove()
        for port in ports:
            self.add(port)

    def add(self, port: Sequence[str] | None = None) -> None:
        """Adds a row, by default between the first two labels that no port uses yet."""
        if port is None:
            taken = {name for chosen in self.chosen() for name in chosen}
            port = [*(name for name in self.labels if name not in taken), "", ""]
        line = pya.QWidget(self.parent)
        number = len(self.rows) + 1
        plus = combo(self.labels, line, editable=True)
        minus = combo(["", *self.labels], line, editable=True)
        minus.lineEdit.setPlaceholderText("ground")
        layout = pya.QHBoxLayout(line)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget, title, end, name in zip((plus, minus), (f"{number}: from", "to"), ("plus", "minus"), port):
            widget.setObjectName(f"{end} {number}")
            widget.setCurrentIndex(widget.findText(name))
            widget.setEditText(name)
            layout.addWidget(label(title, line))
            layout.addWidget(widget, 1)
        self.lines.addWidget(line)
        self.rows.append(PortRow(line, plus, minus))
        self.remove_button.setEnabled(len(self.rows) > 1)

    def remove(self) -> None:
        self.rows.pop().widget._destroy()
        self.remove_button.setEnabled(len(self.rows) > 1)
