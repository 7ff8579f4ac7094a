"""Runs the cases for layouts in memory inside `klayout -b`, on the installed package."""

import os
import sys
import unittest

import rlck

sys.path.insert(0, os.path.dirname(__file__))
import layouts

assert rlck.__file__.startswith(os.environ["KLAYOUT_HOME"])
result = unittest.TextTestRunner().run(unittest.defaultTestLoader.loadTestsFromTestCase(layouts.Layouts))
if result.wasSuccessful() and result.testsRun:
    print("all passed")
