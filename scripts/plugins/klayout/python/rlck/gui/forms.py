"""The fields of each command."""

from __future__ import annotations

import json
import os
from typing import Any

from .. import layers, stacks
from ..arguments import of_options, port
from ..job import Job
from ..program import find
from ..result import Error
from .form import Form
from .ports import Ports
from .qt import combo, row

RLC = ("rlc", "R, L and C")
RL = ("rl", "R and L")


class ExtractForm(Form):
    command = "extract"

    def add_fields(self) -> None:
        self.add_choice("Model", "model", [RLC, ("rc", "R and C"), RL, ("auto", "R and C, with L where it matters")])
        self.add_text("Rise time", "rise_time", hint="100ps")
        self.add_switch("Follow the skin effect from DC", "skin")
        self.add_choice("Capacitance", "capacitance", [("fast", "From cross-sections"), ("field", "3-D solver")])
        self.add_patterns("Only nets", "nets", "All, or patterns such as: clk* out")
        self._add_devices()

    def complete(self, job: Job) -> list[str]:
        text = self.lvsdb.currentText
        job.lvsdb = self.databases.get(text, os.path.expanduser(text.strip()) or None)
        return ["spice"]

    def _add_devices(self) -> None:
        self.databases: dict[str, Any] = {}
        for index in range(self.view.num_l2ndbs()):
            database = self.view.l2ndb(index)
            self.databases[f"Netlist browser {index + 1}: {database.name}"] = database
        self.lvsdb = combo(["", *self.databases], self.dialog, editable=True)
        self.lvsdb.setObjectName("lvsdb")
        self.lvsdb.lineEdit.setPlaceholderText("None: the deck has no devices")
        browse = self.browse("LVS database", "LVS databases (*.lvsdb *.l2n);;All (*)", self.lvsdb.setEditText)
        self.rows.addRow("LVS database", row(self.lvsdb, browse))
        join = self.add_switch("One device for all its fingers", "join_fingers")
        join.setEnabled(False)
        self.lvsdb.editTextChanged = lambda text: join.setEnabled(bool(text.strip()))

        # The browser's databases do not outlast the view, so only a file is remembered.
        key = self.cell_key("lvsdb")
        self.remembered[key] = lambda: "" if self.lvsdb.currentText in self.databases else self.lvsdb.currentText
        self.lvsdb.setEditText(self.settings.get(key) or self._open_database())

    def _open_database(self) -> str:
        """The open LVS database of this cell that the netlist browser shows, or else the newest. Empty if none is."""
        browser = self.view.netlist_browser()
        shown = browser.db() if browser else None
        newest = ""
        for text, database in self.databases.items():
            if database.netlist() and database.netlist().circuit_by_name(self.cell.name):
                if database is shown:
                    return text
                newest = text
        return newest


class SweepForm(Form):
    command = "sweep"

    def add_fields(self) -> None:
        self.ports = Ports(self.dialog)
        self.suggested: list[list[str]] = []
        self.rows.addRow("Ports", self.ports.layout)
        self.remembered[self.cell_key("ports")] = lambda: json.dumps(self.ports.chosen())
        self.add_patterns("Grounded", "ground", "No terminal, or names such as: G1 G2")
        self.add_text("Frequencies", "freq", "100MHz:20GHz:200", "start:stop:count, or a list such as 1GHz,2.4GHz")
        self.add_choice("Model", "model", [("rlc", "R, L, C and the loss of the substrate"), RL])
        self.add_choice("Accuracy", "accuracy", [("normal", "Normal"), ("fast", "Fast"), ("fine", "Fine")])
        self.spice = self.add_box("Write a compact SPICE model", "spice", "on")

    def stack_changed(self) -> None:
        try:
            stack = stacks.load(find(self.program.text.strip()), self.tech())
            terminals, others = layers.labels(self.cell, stack, self.layer_names())
        except Error:
            # The run will say what is wrong.
            terminals, others = layers.labels(self.cell, None, {})
        labels = terminals + others
        if labels != self.ports.labels or not self.ports.rows:
            is_untouched = self.ports.chosen() == self.suggested
            picked = self._last_ports() if is_untouched else self.ports.chosen()
            # The suggestion is one port between the first two labels. An end without a label stays empty.
            self.suggested = [[*(terminals or others), "", ""][:2]]
            self.ports.offer(labels, picked or self.suggested)

    def complete(self, job: Job) -> list[str]:
        chosen = self.ports.chosen()
        if not all(plus for plus, _ in chosen):
            raise Error("Pick a label for the first end of each port. A label is a text of this cell on its metal.")
        ports = [port([plus, minus] if minus else plus) for plus, minus in chosen]
        job.arguments = [*of_options({"port": ports}), *job.arguments]
        extensions = [f"s{len(ports)}p"]
        if self.spice.checked:
            extensions.append("spice")
        return extensions

    def _last_ports(self) -> list[list[str]]:
        """The ports that were last used for this cell, if any."""
        try:
            return [[str(plus), str(minus)] for plus, minus in json.loads(self.settings.get(self.cell_key("ports")))]
        except (ValueError, TypeError):
            return []


class ScreenForm(Form):
    command = "screen"

    def add_fields(self) -> None:
        self.add_text("Rise time", "rise_time", hint="100ps")
        self.add_text("Driver", "driver", hint="50ohm")
        self.add_text("Load", "load", hint="10fF")
        self.add_patterns("Only nets", "nets", "All, or patterns such as: clk* out")
        self.add_patterns("Returns", "return", "The supplies of the stack, or patterns such as: AVSS G*")

    def complete(self, job: Job) -> list[str]:
        return ["csv"]
