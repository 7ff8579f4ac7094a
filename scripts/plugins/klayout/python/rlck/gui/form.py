"""The part of the dialog that all commands share."""

from __future__ import annotations

import os
import shlex
from pathlib import Path
from typing import Any, Callable, Sequence

from .. import layers, stacks
from ..arguments import of_options
from ..job import Job, file_name
from ..program import find
from ..result import Error
from .guess import guess_stack
from .qt import button, combo, label, pya, row
from .settings import Settings


class Form:
    """The dialog of one command for the cell that a view shows. A subclass adds the command's own rows."""

    command: str

    def __init__(self, view: Any) -> None:
        self.view = view
        self.settings = Settings()
        shown = view.active_cellview()
        self.cell = shown.cell
        self.technology = shown.technology
        self.file = shown.filename()
        self.layers = layers.used(self.cell)
        self.title = f"rlck {self.command}: {self.cell.name}"
        # How to read each setting that is remembered, and each that is an option of the program.
        self.remembered: dict[str, Callable[[], str]] = {}
        self.options: dict[str, Callable[[], object]] = {}

        self.dialog = pya.QDialog(pya.MainWindow.instance())
        self.dialog.setObjectName("rlck form")
        self.dialog.setWindowTitle(self.title)
        self.dialog.setMinimumWidth(600)
        column = pya.QVBoxLayout(self.dialog)
        self.rows = pya.QFormLayout()
        self.rows.setFieldGrowthPolicy(pya.QFormLayout.AllNonFixedFieldsGrow)
        column.addLayout(self.rows)
        column.addStretch(1)
        self._add_process()
        self.add_fields()
        self._add_files()
        column.addLayout(self._buttons())
        self._find_stacks()
        self.stack_changed()

    def add_fields(self) -> None:
        """Adds the rows of the command."""

    def stack_changed(self) -> None:
        """Brings up to date what depends on the stack."""

    def complete(self, job: Job) -> list[str]:
        """Adds to the job what is no plain option, and returns the extensions of the command's own outputs."""
        return []

    def ask(self) -> bool:
        """Shows the dialog, and tells whether the user accepted it. If so, its settings are remembered."""
        if not self.dialog.exec_():
            return False
        for key, read in self.remembered.items():
            self.settings.set(key, read())
        self.settings.save()
        return True

    def job(self) -> Job:
        """The run that the fields describe. This creates its output folder."""
        if not self.tech():
            # Without the program the list of stacks is empty, so that error comes first.
            find(self.program.text.strip())
            raise Error("Choose a stack: a built-in one, or a stack file.")
        arguments = of_options({name: read() for name, read in self.options.items()}) + words(self.more.text)
        job = Job(self.command, self.cell, self.tech(), arguments, layers=self.layer_names())
        job.program = self.program.text.strip()
        extensions = [*self.complete(job), "html", "lyrdb", "json"]
        # A relative folder lies beside the layout.
        folder = self._layout_folder() / os.path.expanduser(self.folder.text.strip())
        folder.mkdir(parents=True, exist_ok=True)
        job.outputs = [folder / f"{file_name(self.cell.name)}.{self.command}.{end}" for end in extensions]
        return job

    def tech(self) -> str:
        return os.path.expanduser(str(self.stack.currentText).strip())

    def layer_names(self) -> dict[str, str]:
        """The user's mapping from the names of layers to conductors, vias or GDS layers."""
        pairs = [word.rpartition("=") for word in words(self.names.text)] if self.names else []
        if not all(name and choice for name, _, choice in pairs):
            raise Error("Write the layers as NAME=CONDUCTOR or NAME=LAYER/DATATYPE, with spaces between.")
        return {name: choice for name, _, choice in pairs}

    def cell_key(self, name: str) -> str:
        """The key of a setting that is remembered for each cell apart."""
        return f"{name} of {self.cell.name} in {self.file}"

    def text_field(self, key: str, default: str = "", hint: str = "") -> Any:
        """A field of one line, whose text is remembered under `key`."""
        widget = pya.QLineEdit(self.settings.get(key, default), self.dialog)
        widget.setObjectName(key.split()[0])
        widget.setPlaceholderText(hint)
        self.remembered[key] = lambda: widget.text
        return widget

    def add_text(self, title: str, option: str, default: str = "", hint: str = "") -> None:
        """Adds a field whose text is the value of an option."""
        widget = self.text_field(f"{option} for {self.command}", default, hint)
        self.options[option] = lambda: widget.text.strip() or None
        self.rows.addRow(title, widget)

    def add_patterns(self, title: str, option: str, hint: str) -> None:
        """Adds a field each of whose words is a value of an option."""
        widget = self.text_field(self.cell_key(f"{option} for {self.command}"), hint=hint)
        self.options[option] = lambda: words(widget.text)
        self.rows.addRow(title, widget)

    def add_choice(self, title: str, option: str, choices: Sequence[tuple[str, str]]) -> None:
        """Each choice is a value and its description. The first is the default."""
        key = f"{option} for {self.command}"
        values = [value for value, _ in choices]
        widget = combo([text for _, text in choices], self.dialog)
        widget.setObjectName(option)
        widget.setCurrentIndex(values.index(self.settings.get(key)) if self.settings.get(key) in values else 0)
        self.remembered[key] = self.options[option] = lambda: values[int(widget.currentIndex)]
        self.rows.addRow(title, widget)

    def add_box(self, text: str, name: str, default: str = "off") -> Any:
        """Adds a checkbox that is remembered, but is no option of the program."""
        key = f"{name} for {self.command}"
        widget = pya.QCheckBox(text, self.dialog)
        widget.setObjectName(name)
        widget.setChecked(self.settings.get(key, default) == "on")
        self.remembered[key] = lambda: "on" if widget.checked else "off"
        self.rows.addRow("", widget)
        return widget

    def add_switch(self, text: str, option: str) -> Any:
        """Adds a checkbox for a flag of the program."""
        widget = self.add_box(text, option)
        self.options[option] = lambda: widget.checked and widget.enabled
        return widget

    def browse(self, title: str, kinds: str | None, take: Callable[[str], object]) -> Any:
        """A button that asks for a file of these kinds, or for a folder."""

        def ask() -> None:
            if kinds is None:
                path = pya.QFileDialog.getExistingDirectory(self.dialog, title, str(self._layout_folder()))
            else:
                path = pya.QFileDialog.getOpenFileName(self.dialog, title, str(self._layout_folder()), kinds)
            if path:
                take(path)

        widget = button("Browse...", self.dialog, ask)
        widget.setObjectName(f"Browse {title}")
        return widget

    def _layout_folder(self) -> Path:
        """The folder of the layout's file, or the user's home if it has not been saved."""
        return Path(os.path.abspath(self.file)).parent if self.file else Path.home()

    def _add_process(self) -> None:
        self.stack = combo([], self.dialog, editable=True)
        self.note = label("", self.dialog)
        self.stack.setObjectName("stack")
        self.stack.activated_int = lambda _: self._take_stack(self.stack.currentText)
        self.stack.lineEdit.editingFinished = lambda: self.stack_changed()
        self.note.setObjectName("note")
        self.note.setWordWrap(True)
        self.remembered[f"stack for {self.technology}"] = lambda: self.stack.currentText
        self.rows.addRow("Stack", row(self.stack, self.browse("Stack", "Stacks (*.json);;All (*)", self._take_stack)))
        self.rows.addRow("", self.note)
        self.names = None
        if any(layer.name for layer in self.layers):
            self.names = self.text_field(
                f"layers in {self.file}", hint="If not named as in the stack: M1=met1 CUT=68/44"
            )
            self.names.setToolTip("Named layers: " + ", ".join(layer.name for layer in self.layers if layer.name))
            self.names.editingFinished = lambda: self.stack_changed()
            self.rows.addRow("Layers", self.names)
        corners = [("typical", "Typical"), ("min", "Least resistance"), ("max", "Most resistance")]
        self.add_choice("Corner", "corner", corners)

    def _add_files(self) -> None:
        self.more = self.text_field(f"more for {self.command}", hint=f"As for rlck {self.command} on the command line")
        self.rows.addRow("More options", self.more)
        self.folder = self.text_field("folder", "parasitics", "Beside the layout")
        self.folder.setToolTip(f"A relative path starts in {self._layout_folder()}")
        self.rows.addRow("Output folder", row(self.folder, self.browse("Output folder", None, self.folder.setText)))
        self.program = self.text_field("program")
        self.program.editingFinished = lambda: self._take_program(self.program.text)
        self.rows.addRow("Program", row(self.program, self.browse("Program", "All (*)", self._take_program)))

    def _buttons(self) -> Any:
        start = button(self.command.capitalize(), self.dialog, self.dialog.accept)
        start.setDefault(True)
        layout = pya.QHBoxLayout()
        layout.addStretch(1)
        layout.addWidget(start)
        layout.addWidget(button("Cancel", self.dialog, self.dialog.reject))
        return layout

    def _take_stack(self, name: str) -> None:
        self.stack.setEditText(name)
        self._show_note("")
        self.stack_changed()

    def _take_program(self, path: str) -> None:
        self.program.setText(path)
        if not self.stack.count:
            self._find_stacks()
            self.stack_changed()

    def _find_stacks(self) -> None:
        """Lists the built-in stacks, and guesses one unless the user has chosen."""
        chosen = self.stack.currentText
        last = self.settings.get(f"stack for {self.technology}")
        try:
            program = find(self.program.text.strip())
            self.stack.addItems(stacks.built_in(program))
            name, why = (chosen, "") if chosen else guess_stack(program, self.technology, self.layers, last)
            if not self.program.text.strip():
                self.program.setPlaceholderText(program)
        except Error as error:
            name = chosen or last
            why = str(error)
        self.stack.setCurrentIndex(self.stack.findText(name))
        self.stack.setEditText(name)
        self._show_note(why)

    def _show_note(self, note: str) -> None:
        self.note.setText(note)
        self.note.setVisible(bool(note))


def words(text: str) -> list[str]:
    """Splits at spaces outside quotes. A backslash is plain, as in a path on Windows."""
    splitter = shlex.shlex(text, posix=True)
    splitter.whitespace_split = True
    splitter.escape = ""
    splitter.commenters = ""
    try:
        return list(splitter)
    except ValueError:
        raise Error(f"A quote is not closed in: {text}") from None
