"""What the tests share. The variable RLCK names the program."""

import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

TESTS = Path(__file__).resolve().parent
PACKAGE = TESTS.parent
TESTDATA = PACKAGE.parents[2] / "testdata"
UNIFORM = str(TESTDATA / "uniform.json")
RLCK = os.path.abspath(os.environ["RLCK"])

# Reports some progress, begins its outputs, and then waits to be ended.
ENDLESS = """#!/bin/sh
[ "$1" = tech ] && exec "$RLCK" "$@"
for argument; do
    case "$argument" in --output=*) echo partial > "${argument#*=}";; esac
done
echo $$ > "$0.pid"
echo "progress 1 4 finding nets" >&2
exec sleep 600
"""


class Case(unittest.TestCase):
    """Has a folder for files, and one for temporary files that must end up empty."""

    def setUp(self):
        self.folder = Path(tempfile.mkdtemp()).resolve()
        self.addCleanup(shutil.rmtree, self.folder)
        self.out = self.folder / "out"
        self.temporary = self.folder / "temporary"
        self.out.mkdir()
        self.temporary.mkdir()
        self.addCleanup(setattr, tempfile, "tempdir", tempfile.tempdir)
        tempfile.tempdir = str(self.temporary)

    def tearDown(self):
        self.assertEqual(list(self.temporary.iterdir()), [])

    def script(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(0o755)
        return path

    def written(self):
        return sorted(path.name for path in self.out.iterdir())

    def assert_ended(self, endless):
        with self.assertRaises(ProcessLookupError):
            os.kill(int(Path(f"{endless}.pid").read_text()), 0)


def install(environment, *options):
    command = [sys.executable, PACKAGE / "install.py", *options]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def wire(pya, name="wire", labels=("A", "B"), dbu=0.001, layers=((1, 0), (1, 25))):
    """A layout with a wire of 100 squares, which is 8 ohms on m1 of the uniform stack."""
    layout = pya.Layout()
    layout.dbu = dbu
    draw_wire(pya, layout.create_cell(name), labels, layers)
    return layout


def draw_wire(pya, cell, labels=("A", "B"), layers=((1, 0), (1, 25)), y=0):
    metal, texts = (cell.layout().layer(pya.LayerInfo(*layer)) for layer in layers)
    cell.shapes(metal).insert(pya.DBox(0, y - 1, 200, y + 1))
    for label, x in zip(labels, (0, 200)):
        cell.shapes(texts).insert(pya.DText(label, pya.DTrans(pya.DVector(x, y))))


def transistor(pya):
    """A layout with a transistor of two fingers on the IHP stack, and its LVS database."""
    layout = pya.Layout()
    cell = layout.create_cell("stage")
    numbers = {"active": (1, 0), "poly": (5, 0), "contact": (6, 0), "metal": (8, 0), "text": (8, 25)}
    index = {name: layout.layer(*number) for name, number in numbers.items()}
    boxes = {
        "active": [(0, 0, 5, 2)],
        "poly": [(1.4, -0.5, 1.6, 3), (3.4, -0.5, 3.6, 3), (1.4, 2.5, 3.6, 3)],
        "contact": [(x - 0.08, y - 0.08, x + 0.08, y + 0.08) for x, y in [(0.5, 1), (2.5, 1), (4.5, 1), (2.5, 2.75)]],
        "metal": [(0.3, -3, 0.7, 2), (4.3, -3, 4.7, 2), (0.3, -3, 4.7, -2.6), (2.3, -2, 2.7, 2), (2.3, 2.5, 2.7, 6)],
    }
    for name, corners in boxes.items():
        for box in corners:
            cell.shapes(index[name]).insert(pya.DBox(*box))
    for text, y in [("S", -2.8), ("D", -2), ("G", 6)]:
        cell.shapes(index["text"]).insert(pya.DText(text, pya.DTrans(pya.DVector(2.5, y))))

    database = pya.LayoutVsSchematic(pya.RecursiveShapeIterator(layout, cell, []))
    active, poly, contact, metal = (database.make_polygon_layer(index[name], name) for name in boxes)
    text = database.make_text_layer(index["text"], "text")
    gate = active & poly
    diffusion = active - poly
    database.register(diffusion, "diffusion")
    database.extract_devices(pya.DeviceExtractorMOS3Transistor("nmos"), {"SD": diffusion, "G": gate, "P": poly})
    for layer in (diffusion, poly, contact, metal):
        database.connect(layer)
    for pair in [(diffusion, contact), (poly, contact), (contact, metal), (metal, text)]:
        database.connect(*pair)
    database.extract_netlist()
    database.netlist().make_top_level_pins()
    database.netlist().combine_devices()
    return layout, database


def devices(deck):
    return [line for line in Path(deck).read_text().splitlines() if line[:1] in "MX" and "nmos" in line]
