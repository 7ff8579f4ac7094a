"""The rows in which ports are picked from a cell's labels."""

from __future__ import annotations

from typing import Any, Sequence

from .qt import button, combo, label, pya


class Ports:
    def __init__(self, parent: Any) -> None:
        self.parent = parent
        self.labels: list[str] = []
        self.rows: list[tuple[Any, Any, Any]] = []
        self.layout, self.lines = pya.QVBoxLayout(), pya.QVBoxLayout()
        self.remove_button = button("Remove Port", parent, self.remove)
        buttons = pya.QHBoxLayout()
        buttons.addWidget(button("Add Port", parent, self.add))
        buttons.addWidget(self.remove_button)
        buttons.addStretch(1)
        self.layout.addLayout(self.lines)
        self.layout.addLayout(buttons)

    def chosen(self) -> list[list[str]]:
        """Both ends of each port. An empty second end is ground."""
        return [[plus.currentText, minus.currentText] for _, plus, minus in self.rows]

    def offer(self, labels: Sequence[str], ports: Sequence[Sequence[str]]) -> None:
        self.labels = list(labels)
        while self.rows:
            self.remove()
        for port in ports:
            self.add(port)

    def add(self, port: Sequence[str] | None = None) -> None:
        if port is None:
            taken = {name for chosen in self.chosen() for name in chosen}
            port = [*(name for name in self.labels if name not in taken), "", ""]
        line, number = pya.QWidget(self.parent), len(self.rows) + 1
        plus, minus = combo(self.labels, line, editable=True), combo(["", *self.labels], line, editable=True)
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
        self.rows.append((line, plus, minus))
        self.remove_button.setEnabled(len(self.rows) > 1)

    def remove(self) -> None:
        self.rows.pop()[0]._destroy()
        self.remove_button.setEnabled(len(self.rows) > 1)
