"""The installed package in KLayout itself: in batch, and in its window under Xvfb."""

import os
import re
import subprocess

from support import PACKAGE, RLCK, TESTS, Case, install


class Application(Case):
    def setUp(self):
        super().setUp()
        self.home = self.folder / "klayout home"
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("KLAYOUT", "PYTHON"))}
        self.environment = {**inherited, "KLAYOUT_HOME": str(self.home), "RLCK": RLCK, "HOME": str(self.folder)}
        self.assertEqual(install(self.environment).returncode, 0)

    def klayout(self, *command):
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=300, check=False)
        self.assertTrue("all passed" in done.stdout, done.stdout + done.stderr)
        # KLayout only logs an exception in the handler of a signal.
        self.assertNotRegex(done.stdout + done.stderr, r"ERROR|\.py:\d+")

    def window(self, scene, mode):
        self.environment.update(SCENE=scene, QT_QPA_PLATFORM="xcb", XDG_CURRENT_DESKTOP="X-Generic")
        self.klayout("xvfb-run", "-a", "-s", "-screen 0 1400x900x24", "klayout", mode, "-rm", TESTS / "in_window.py")

    def test_batch(self):
        self.klayout("klayout", "-b", "-r", TESTS / "in_batch.py")

    def test_the_window_and_a_restart(self):
        opener = self.script("bin/xdg-open", '#!/bin/sh\necho "$1" > "$0.part" && mv "$0.part" "$HOME/opened"\n')
        self.environment["PATH"] = f"{opener.parent}{os.pathsep}{self.environment['PATH']}"
        self.window("first", "-e")
        self.window("restarted", "-ne")

    def test_installing_again_replaces_and_uninstalling_removes(self):
        stale = self.home / "salt" / "rlck" / "python" / "rlck" / "stale.py"
        stale.touch()
        self.assertEqual(install(self.environment).returncode, 0)
        self.assertEqual((stale.exists(), stale.with_name("job.py").exists()), (False, True))
        self.assertIn("Removed", install(self.environment, "--uninstall").stdout)
        self.assertEqual(list(self.home.rglob("*")), [self.home / "salt"])

    def test_a_folder_that_is_not_the_package_is_left(self):
        (self.home / "salt" / "rlck" / "grain.xml").unlink()
        for options in ([], ["--uninstall"]):
            self.assertIn("left as it is", install(self.environment, *options).stderr)
        self.assertTrue((self.home / "salt" / "rlck" / "python").is_dir())

    def test_the_usual_home(self):
        del self.environment["KLAYOUT_HOME"]
        install(self.environment)
        self.klayout("klayout", "-b", "-r", self.script("check.py", "import rlck\nprint('all passed')\n"))

    def test_the_package_has_the_version_of_the_program(self):
        version = re.search("<version>(.*)</version>", (PACKAGE / "grain.xml").read_text())[1]
        self.assertEqual(subprocess.check_output([RLCK, "--version"], text=True).split(), ["rlck", version])
