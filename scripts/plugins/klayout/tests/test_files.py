"""The module on file paths, which needs no KLayout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

from support import ENDLESS, PACKAGE, RLCK, TESTDATA, UNIFORM, Case

sys.path.insert(0, str(PACKAGE / "python"))
import rlck
from rlck import program

COIL = TESTDATA / "layouts" / "square_spiral.gds"
BLOCK = TESTDATA / "block"


class Files(Case):
    def test_the_outputs_are_those_of_the_program(self):
        names = ["deck.spice", "report.json", "page.html", "markers.lyrdb"]
        result = rlck.extract(COIL, UNIFORM, outputs=[self.out / name for name in names], model="rl", skin=True)
        command = [RLCK, "extract", COIL, "--tech", UNIFORM, "--model", "rl", "--skin"]
        direct = subprocess.run(command, capture_output=True, text=True, check=True)
        self.assertEqual(result.outputs, [self.out / name for name in names])
        self.assertEqual(self.written(), sorted(names))
        self.assertEqual(result.outputs[0].read_text(), direct.stdout)
        self.assertEqual(json.loads(result.outputs[1].read_text()), result.report)
        self.assertEqual(result.summary, direct.stderr)

    def test_it_works_without_klayout(self):
        code = f"import rlck; print(rlck.extract({str(COIL)!r}, {UNIFORM!r}).report['format'])"
        environment = {**os.environ, "PYTHONPATH": str(PACKAGE / "python")}
        self.assertEqual(subprocess.check_output([sys.executable, "-S", "-c", code], env=environment), b"1\n")

    def test_a_sweep_writes_touchstone_and_the_model(self):
        outputs = [self.out / "coil.s1p", self.out / "coil.spice"]
        result = rlck.sweep(COIL, UNIFORM, ports=[("P1", "P2")], freq=[1e9, "2GHz"], model="rl", outputs=outputs)
        self.assertEqual([point["frequency_hz"] for point in result.report["points"]], [1e9, 2e9])
        self.assertIn("# HZ S RI", outputs[0].read_text().upper())
        self.assertIn(".subckt", outputs[1].read_text())

    def test_a_failed_gate_is_a_result(self):
        options = {"lef": [BLOCK / "cells.lef"], "return_": "VSS", "nets": "clk*", "outputs": self.out / "nets.csv"}
        self.assertTrue(rlck.screen(BLOCK / "block.def", UNIFORM, **options).passed)
        result = rlck.screen(BLOCK / "block.def", UNIFORM, fail_above="0.0001%", **options)
        self.assertFalse(result.passed)
        self.assertIn(result.report["nets"][0]["net"], result.summary)
        self.assertEqual(self.written(), ["nets.csv"])

    def test_warnings_are_data_and_not_in_the_summary(self):
        result = rlck.extract(COIL, "ihp-sg13g2", freq="10THz", back_side="floating")
        codes = [warning["code"] for warning in result.warnings]
        self.assertEqual(codes[:-1], [warning["code"] for warning in result.report["warnings"]])
        self.assertEqual(codes[-2:], ["not-quasi-static", "wafer-unused"])
        self.assertNotIn("warning", result.summary)

    def test_file_names_may_look_like_options_or_commands(self):
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.out)
        shutil.copy(COIL, "-a $(b).gds")
        shutil.copy(UNIFORM, "--c.json")
        rlck.extract("-a $(b).gds", "--c.json", outputs="-d; e>f.spice", model="rc")
        self.assertEqual(self.written(), ["--c.json", "-a $(b).gds", "-d; e>f.spice"])

    def test_a_failure_has_the_message_and_keeps_earlier_outputs(self):
        deck = self.out / "deck.spice"
        deck.write_text("earlier")
        with self.assertRaisesRegex(rlck.Error, r"\Aabsent\.gds: [^\n]*\Z"):
            rlck.extract("absent.gds", UNIFORM, outputs=deck)
        with self.assertRaisesRegex(rlck.Error, r"\Ainvalid value 'soon' for '--rise-time[^\n]*\Z"):
            rlck.extract(COIL, UNIFORM, outputs=deck, rise_time="soon")
        with self.assertRaisesRegex(rlck.Error, r"\Ainvalid value 'deck\.doc'"):
            rlck.extract(COIL, UNIFORM, outputs=[deck, self.out / "deck.doc"])
        with self.assertRaisesRegex(rlck.Error, "folder does not exist"):
            rlck.extract(COIL, UNIFORM, outputs=[deck, self.out / "absent" / "page.html"])
        self.assertEqual((self.written(), deck.read_text()), (["deck.spice"], "earlier"))

    def test_an_input_is_never_overwritten(self):
        stack = shutil.copy(UNIFORM, self.out / "stack.json")
        with self.assertRaisesRegex(rlck.Error, "also an input"):
            rlck.extract(COIL, stack, outputs=stack)
        with self.assertRaisesRegex(TypeError, "outputs"):
            rlck.extract(COIL, stack, report=stack)
        self.assertEqual(stack.read_text(), Path(UNIFORM).read_text())

    def test_progress_comes_from_the_program(self):
        stages = []
        result = rlck.extract(COIL, UNIFORM, progress=lambda stage, done, total: stages.append(stage))
        self.assertNotEqual(stages[-1], "starting")
        self.assertEqual(result.summary, rlck.extract(COIL, UNIFORM).summary)

    def test_an_exception_from_progress_ends_the_run(self):
        def stop(*state):
            if state == ("finding nets", 1, 4):
                raise KeyboardInterrupt

        endless = self.script("endless", ENDLESS)
        deck = self.out / "deck.spice"
        deck.write_text("earlier")
        with self.assertRaises(KeyboardInterrupt):
            rlck.extract(COIL, UNIFORM, outputs=[deck, self.out / "mesh.svg"], program=endless, progress=stop)
        self.assert_ended(endless)
        self.assertEqual((self.written(), deck.read_text()), (["deck.spice"], "earlier"))

    def test_a_crash_or_another_program_is_an_error(self):
        with self.assertRaisesRegex(rlck.Error, "signal 9"):
            rlck.extract(COIL, UNIFORM, program=self.script("crash", "#!/bin/sh\nkill -9 $$\n"))
        with self.assertRaisesRegex(rlck.Error, "wrote no report"):
            rlck.extract(COIL, UNIFORM, program=self.script("idle", "#!/bin/sh\n"))

    def test_the_program_is_sought_in_order(self):
        places = ["chosen", "variable", "scripts", "path", ".cargo/bin"]
        chosen, variable, *usual = (self.script(f"{place}/rlck", "") for place in places)
        environment = {"RLCK": str(variable), "PATH": str(self.folder / "path"), "HOME": str(self.folder)}
        scripts = mock.patch("sysconfig.get_path", return_value=str(self.folder / "scripts"))
        with mock.patch.dict(os.environ, environment), scripts:
            self.assertEqual((program.find(chosen), program.find()), (str(chosen), str(variable)))
            variable.unlink()
            self.assertRaisesRegex(rlck.Error, "which the variable RLCK names", program.find)
            del os.environ["RLCK"]
            for path in usual:
                self.assertEqual(program.find(), str(path))
                path.unlink()
            self.assertRaisesRegex(rlck.Error, "is not in .*scripts, on the PATH or in", program.find)
