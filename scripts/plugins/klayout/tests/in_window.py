"""Works the menu and the dialogs inside KLayout's window, as a user does.

A scene is a generator that yields what it waits for. A timer advances it, so that it goes on within modal dialogs.
SCREENSHOTS may name a folder for pictures of the screen.
"""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import pya

sys.path.insert(0, os.path.dirname(__file__))
from support import ENDLESS, UNIFORM, Case, devices, draw_wire, transistor, wire

HOME = Path.home()
OUT = HOME / "parasitics"
PATIENCE_SECONDS = 30
check = Case()
window = pya.MainWindow.instance()
timers = []
chosen = []


def shown(name):
    widgets = pya.QApplication.topLevelWidgets()
    return next((widget for widget in widgets if widget.objectName == name and widget.isVisible()), None)


def part(dialog, name):
    found = dialog.findChild(name)
    check.assertIsNotNone(found, name)
    return found


def choose(command, expected="rlck form"):
    """Chooses a menu entry, and returns its first dialog."""

    def trigger():
        chosen.append(command)
        window.menu().action(f"tools_menu.rlck.{command}").trigger()
        chosen.pop()

    yield lambda: not chosen
    timer = pya.QTimer()
    timer.setSingleShot(True)
    timer.timeout = trigger
    timer.start(0)
    timers.append(timer)
    dialog = yield lambda: shown("rlck form") or shown("rlck error")
    check.assertEqual(dialog.objectName, expected, getattr(dialog, "text", ""))
    return dialog


def assert_laid_out(form, *names):
    """These fields lie one under the other."""
    tops = [part(form, name).mapTo(form, pya.QPoint(0, 0)).y for name in names]
    check.assertEqual(tops, sorted(set(tops)))


def finish(form, command):
    """Starts the run, and returns the dialog with its result."""
    part(form, command.capitalize()).click()
    result = yield lambda: shown("rlck error") or (not chosen and shown("rlck result"))
    check.assertEqual(result.objectName, "rlck result", getattr(result, "text", ""))
    return result


def fail(form, command):
    """Starts the run, and returns the error's text once the form is back."""
    part(form, command.capitalize()).click()
    box = yield lambda: shown("rlck error")
    check.assertEqual(box.textFormat, pya.Qt.PlainText)
    text = box.text
    yield from picture("error")
    box.accept()
    yield lambda: shown("rlck form")
    return text


def picture(name):
    if os.environ.get("SCREENSHOTS"):
        end = time.monotonic() + 0.7
        yield lambda: time.monotonic() > end
        pya.QGuiApplication.primaryScreen().grabWindow(0).save(f"{os.environ['SCREENSHOTS']}/{name}.png")


def load(layout, name, technology=""):
    layout.write(str(HOME / name))
    return window.load_layout(str(HOME / name), technology, 1)


def items(combo):
    return [combo.itemText(index) for index in range(combo.count)]


def report(name):
    return json.loads((OUT / name).read_text())


def without_a_layout():
    box = yield from choose("extract", "rlck error")
    check.assertIn("Open a layout", box.text)
    box.accept()


def extracting_unsaved_edits():
    cellview = load(wire(pya), "wire.oas")
    view = window.current_view()
    saved = (HOME / "wire.oas").read_bytes()
    draw_wire(pya, cellview.cell, ("C", "D"), y=4)
    form = yield from choose("extract")
    check.assertEqual(part(form, "stack").currentText, "")
    check.assertIn("Choose a stack", (yield from fail(form, "extract")))
    part(form, "stack").setEditText(UNIFORM)
    part(form, "rise_time").setText("<b>soon</b>")
    check.assertIn("invalid value '<b>soon</b>'", (yield from fail(form, "extract")))
    part(form, "rise_time").setText("35ps")
    part(form, "model").setCurrentIndex(1)
    part(form, "more").setText("--substrate-net 'the bulk'")
    result = yield from finish(form, "extract")

    found = report("wire.extract.json")
    check.assertEqual((found["model"], round(found["frequency_hz"])), ("rc", 10**10))
    check.assertEqual([path["from"] for path in found["paths"]], ["A", "C"])
    check.assertIn("the_bulk", (OUT / "wire.extract.spice").read_text())
    check.assertEqual((HOME / "wire.oas").read_bytes(), saved)
    check.assertIn("wire", part(result, "summary").toPlainText())
    check.assertIn(str(OUT), part(result, "files").text)
    check.assertIn("terminals", [category.name() for category in view.rdb(0).each_category()])
    titles = [widget.windowTitle for widget in pya.QApplication.topLevelWidgets() if widget.isVisible()]
    check.assertIn("Marker Database Browser", titles)
    part(result, "Open Page").click()
    yield (HOME / "opened").exists
    check.assertEqual((HOME / "opened").read_text().strip(), (OUT / "wire.extract.html").as_uri())

    form = yield from choose("extract")
    result = yield from finish(form, "extract")
    check.assertEqual(view.num_rdbs(), 1)
    part(result, "Close").click()


def cancelling():
    check.folder = HOME
    endless = check.script("endless", ENDLESS)
    before = {path: path.read_bytes() for path in OUT.iterdir()}
    form = yield from choose("extract")
    part(form, "program").setText(str(endless))
    part(form, "Extract").click()
    progress = yield lambda: shown("rlck progress")
    yield lambda: part(progress, "stage").text == "Finding nets"
    check.assertEqual(part(progress, "bar").text(), "25%")
    yield from picture("progress")
    part(progress, "Cancel").click()
    yield lambda: not chosen
    check.assert_ended(endless)
    check.assertEqual({path: path.read_bytes() for path in OUT.iterdir()}, before)
    check.assertIsNone(shown("rlck result") or shown("rlck progress"))

    endless.unlink()
    form = yield from choose("extract")
    check.assertIn("does not exist", part(form, "note").text)
    part(form, "program").setText("")
    part((yield from finish(form, "extract")), "Close").click()


def picking_ports():
    layout = wire(pya, "pair", ("-a:1", "b"))
    draw_wire(pya, layout.top_cell(), ("c", "d"), y=6)
    layout.top_cell().shapes(layout.layer(63, 0)).insert(pya.Text("a note", pya.Trans()))
    load(layout, "pair.gds")
    form = yield from choose("sweep")
    check.assertEqual(items(part(form, "plus 1")), ["-a:1", "b", "c", "d", "a note"])
    part(form, "Add Port").click()
    part(form, "Add Port").click()
    part(form, "Remove Port").click()
    part(form, "plus 2").setCurrentIndex(3)
    part(form, "minus 2").setCurrentIndex(3)
    part(form, "freq").setText("1GHz,2GHz")
    part(form, "model").setCurrentIndex(1)
    yield from picture("sweep")
    result = yield from finish(form, "sweep")
    ports = [(port["plus"], port["minus"]) for port in report("pair.sweep.json")["ports"]]
    check.assertEqual(ports, [("-a:1", "b"), ("d", "c")])
    check.assertIn("pair.sweep.s2p,  pair.sweep.spice", part(result, "files").text)
    part(result, "Close").click()


def screening():
    layout = wire(pya, "line")
    draw_wire(pya, layout.top_cell(), ("ret1", "ret2"), y=4)
    load(layout, "line.gds")
    form = yield from choose("screen")
    part(form, "folder").setText(str(OUT))
    part(form, "return").setText("ret*")
    part(form, "driver").setText("20ohm")
    yield from picture("screen")
    result = yield from finish(form, "screen")
    net = report("line.screen.json")["nets"][0]
    check.assertEqual((net["driver_ohm"], net["returns"]), (20, ["ret1"]))
    check.assertIn(net["net"], part(result, "summary").toPlainText())
    yield from picture("result")
    part(result, "Close").click()


def mapping_layers_of_a_new_layout():
    cellview = window.create_layout(1)
    cellview.cell = cellview.layout().create_cell("new <cell>")
    draw_wire(pya, cellview.cell, layers=[("copper",), ("copper",)])
    form = yield from choose("extract")
    part(form, "stack").setEditText(UNIFORM)
    check.assertIn("no GDS layer: copper", (yield from fail(form, "extract")))
    part(form, "layers").setText("copper=m1")
    part((yield from finish(form, "extract")), "Close").click()
    check.assertEqual(report("new__cell_.extract.json")["cell"], "new <cell>")


def guessing_from_the_technology():
    pya.Technology.create_technology("SKY130")
    load(wire(pya), "sky.gds", "SKY130")
    form = yield from choose("screen")
    check.assertEqual(part(form, "stack").currentText, "sky130A")
    part(form, "Cancel").click()


def taking_the_open_lvs_database():
    layout, database = transistor(pya)
    view = load(layout, "stage.gds").view()
    database.name = "LVS"
    view.show_lvsdb(view.add_lvsdb(database), 0)
    form = yield from choose("extract")
    check.assertEqual(part(form, "stack").currentText, "ihp-sg13g2")
    check.assertEqual(part(form, "lvsdb").currentText, "Netlist browser 1: LVS")
    assert_laid_out(form, "stack", "model", "lvsdb", "more", "folder", "program", "Extract")
    yield from picture("extract")
    part(form, "join_fingers").click()
    part((yield from finish(form, "extract")), "Close").click()
    check.assertEqual(len(devices(OUT / "stage.extract.spice")), 1)


def first():
    yield from without_a_layout()
    yield from extracting_unsaved_edits()
    yield from cancelling()
    yield from picking_ports()
    yield from screening()
    yield from mapping_layers_of_a_new_layout()
    yield from guessing_from_the_technology()


def restarted():
    window.load_layout(str(HOME / "pair.gds"), 1)
    form = yield from choose("sweep")
    check.assertEqual((part(form, "stack").currentText, part(form, "freq").text), (UNIFORM, "1GHz,2GHz"))
    check.assertEqual([part(form, end).currentText for end in ("plus 2", "minus 2")], ["d", "c"])
    check.assertEqual(part(form, "model").currentText, "R and L")
    part(form, "Cancel").click()
    yield from taking_the_open_lvs_database()


class Player:
    def __init__(self, scene):
        self.scene = scene
        self.awaited = lambda: not pya.QApplication.activeModalWidget()
        self.since = time.monotonic()
        self.timer = pya.QTimer()
        self.timer.timeout = self.step
        self.timer.start(10)

    def step(self):
        try:
            found = self.awaited()
            if found:
                self.awaited = self.scene.send(found)
                self.since = time.monotonic()
            elif time.monotonic() > self.since + PATIENCE_SECONDS:
                self.scene.throw(TimeoutError(f"waited in vain, with {pya.QApplication.activeModalWidget()} open"))
        except StopIteration:
            self.timer.stop()
            print("all passed", flush=True)
            pya.Application.instance().exit(0)
        except Exception:  # noqa: BLE001
            print(traceback.format_exc(), flush=True)
            os._exit(1)


def play():
    yield lambda: True
    window.resize(1400, 900)
    yield from globals()[os.environ["SCENE"]]()
    yield lambda: not chosen


# KLayout would otherwise wait for the user to dismiss its tips.
pya.Application.instance().set_config("tip-window-hidden", "editor-mode=0,only-top-level-shown-by-default=0")
scene = play()
next(scene)
player = Player(scene)
