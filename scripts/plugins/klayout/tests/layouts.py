"""The module on layouts in memory. These cases run both with PyPI's klayout and inside KLayout."""

import json
from pathlib import Path

import pya
import rlck
from support import TESTDATA, UNIFORM, Case, devices, draw_wire, transistor, wire

DEF = """VERSION 5.8 ;
DESIGN routed ;
UNITS DISTANCE MICRONS 1000 ;
DIEAREA ( 0 -5000 ) ( 200000 5000 ) ;
PINS 2 ;
- A + NET A + LAYER m1 ( -1000 -1000 ) ( 0 1000 ) + PLACED ( 0 0 ) N ;
- B + NET B + LAYER m1 ( 0 -1000 ) ( 1000 1000 ) + PLACED ( 200000 0 ) N ;
END PINS
SPECIALNETS 1 ;
- n + ROUTED m1 2000 ( 0 0 ) ( 200000 0 ) ;
END SPECIALNETS
END DESIGN
"""


class Strip(pya.PCellDeclarationHelper):
    def __init__(self):
        super().__init__()
        self.param("length", self.TypeDouble, "Length", default=1.0)

    def produce_impl(self):
        self.cell.shapes(self.layout.layer(1, 0)).insert(pya.DBox(0, -1, self.length, 1))


def state(layout):
    infos = [(info.name, str(info.value)) for info in layout.each_meta_info()]
    cells = [(cell.name, cell.is_proxy(), str(cell.bbox())) for cell in layout.each_cell()]
    return infos, cells, [str(info) for info in layout.layer_infos()], layout.dbu


class Layouts(Case):
    def assert_wire(self, layout, tech=UNIFORM, **options):
        result = rlck.extract(layout, tech, model="rl", freq="1MHz", **options)
        self.assertAlmostEqual(result.report["paths"][0]["resistance_ohm"], 8, delta=0.1)
        return result

    def reread(self, layout, name):
        layout.write(str(self.folder / name))
        again = pya.Layout()
        again.read(str(self.folder / name))
        return again

    def test_a_layout_gives_what_its_file_gives(self):
        path = TESTDATA / "layouts" / "square_spiral_paths_and_array.gds"
        layout = pya.Layout()
        layout.read(str(path))
        before = state(layout)
        ours, theirs = (rlck.extract(source, UNIFORM).report["paths"][0] for source in (layout, path))
        for field in ("resistance_ohm", "inductance_h"):
            self.assertAlmostEqual(ours[field] / theirs[field], 1, places=6)
        self.assertEqual(state(layout), before)

    def test_any_database_unit_and_oasis(self):
        for dbu in (0.0001, 0.005, 0.25):
            self.assert_wire(self.reread(wire(pya, dbu=dbu), "wire.oas"))

    def test_a_cell_is_chosen_among_several(self):
        layout = wire(pya)
        draw_wire(pya, layout.create_cell("other"), ("C", "D"))
        self.assertRaisesRegex(rlck.Error, "several top cells.*other, wire", rlck.extract, layout, UNIFORM)
        self.assertRaisesRegex(rlck.Error, "no cell absent", rlck.extract, layout, UNIFORM, top="absent")
        self.assertEqual(self.assert_wire(layout, top="other").report["paths"][0]["from"], "C")
        layout.cell("other").insert(pya.CellInstArray(layout.cell("wire").cell_index(), pya.Trans(0, 9000)))
        self.assertEqual(len(self.assert_wire(layout.cell("wire")).report["nets"]), 1)

    def test_pcells_and_library_cells(self):
        library = pya.Library()
        library.layout().register_pcell("strip", Strip())
        fixed = library.layout().create_cell("fixed")
        fixed.shapes(library.layout().layer(1, 0)).insert(pya.DBox(150, -1, 200, 1))
        library.register("parts")
        layout = wire(pya)
        top = layout.top_cell()
        top.shapes(layout.layer(1, 0)).clear()
        for part in (layout.create_cell("strip", "parts", {"length": 150.0}), layout.create_cell("fixed", "parts")):
            top.insert(pya.CellInstArray(part.cell_index(), pya.Trans()))
        before = state(layout)
        self.assert_wire(top)
        self.assertEqual(state(layout), before)

    def test_odd_names_reach_the_report_and_the_markers(self):
        name = "-µ cell/<1>:*"
        labels = ("-a:b", "c d:Ω")
        layout = wire(pya, name, labels)
        markers = pya.ReportDatabase("")
        part = layout.create_cell("a part")
        draw_wire(pya, part, (), y=10)
        layout.cell(name).insert(pya.CellInstArray(part.cell_index(), pya.Trans()))
        result = self.assert_wire(layout, top=name, outputs=self.out / "markers.lyrdb")
        self.assertEqual(result.report["cell"], name)
        markers.load(str(result.outputs[0]))
        self.assertEqual(markers.top_cell_name, name)
        report = rlck.sweep(layout, UNIFORM, ports=[labels], freq=1e6, model="rl").report
        self.assertEqual((report["ports"][0]["plus"], report["ports"][0]["minus"]), labels)

    def test_dxf_layers_are_matched_by_name(self):
        layout = wire(pya, layers=[("M1",), ("M1",)])
        layout.top_cell().shapes(layout.layer(pya.LayerInfo("frame"))).insert(pya.DBox(0, 0, 1, 1))
        result = self.assert_wire(self.reread(layout, "wire.dxf"))
        self.assertEqual([warning["code"] for warning in result.warnings], ["layer-left-out"])
        self.assertTrue(result.warnings[0]["message"].endswith(": frame"))

    def test_other_names_need_a_mapping(self):
        layout = wire(pya, layers=[("copper",), ("names",)])
        self.assertRaisesRegex(rlck.Error, "copper, names.*m1, m2, m3", rlck.extract, layout, UNIFORM)
        self.assertRaisesRegex(rlck.Error, "m9 is neither", rlck.extract, layout, UNIFORM, layers={"copper": "m9"})
        for names in ("1/25", "m1.label"):
            self.assertEqual(self.assert_wire(layout, layers={"copper": "m1", "names": names}).warnings, [])

    def test_the_numbers_that_klayout_gives_to_def_layers_are_ignored(self):
        (self.folder / "routed.def").write_text(DEF)
        layout = pya.Layout()
        layout.read(str(self.folder / "routed.def"))
        self.assertEqual(self.assert_wire(layout).report["paths"][0]["to"], "B")

    def test_names_that_agree_with_their_numbers_change_nothing(self):
        layout = wire(pya, layers=[(1, 0, "m1.drawing"), (1, 25, "texts")])
        self.assertEqual(self.assert_wire(layout).warnings, [])

    def test_a_stack_file_may_be_in_any_encoding(self):
        stack = {**json.loads(Path(UNIFORM).read_text()), "description": "in µm"}
        for encoding in ("utf-8-sig", "utf-16", "latin-1"):
            (self.folder / "stack.json").write_text(json.dumps(stack, ensure_ascii=False), encoding=encoding)
            self.assert_wire(wire(pya), self.folder / "stack.json")

    def test_a_message_names_no_temporary_folder(self):
        layout = pya.Layout()
        layout.create_cell("bare")
        with self.assertRaisesRegex(rlck.Error, "bare") as raised:
            rlck.extract(layout, UNIFORM)
        self.assertNotIn(str(self.temporary), str(raised.exception))

    def test_an_lvs_database_gives_the_deck_its_devices(self):
        layout, database = transistor(pya)
        deck = self.out / "deck.spice"
        rlck.extract(layout, "ihp-sg13g2", lvsdb=database, outputs=deck)
        self.assertEqual(len(devices(deck)), 2)
        database.write(str(self.folder / "stage.lvsdb"))
        rlck.extract(layout, "ihp-sg13g2", lvsdb=self.folder / "stage.lvsdb", join_fingers=True, outputs=deck)
        self.assertEqual(len(devices(deck)), 1)
