"""With no flags, shoal must find the known regimes and exponents, in any units."""

import os
import pathlib
import subprocess
import sys
import unittest

RUN = pathlib.Path(__file__).parents[2] / "tools" / "verdicts" / "run.py"


class Verdicts(unittest.TestCase):
    def test_the_quick_systems_are_decided_rightly(self):
        line = [sys.executable, "-B", RUN, os.environ["SHOAL"], "--quick", "--orbit"]
        done = subprocess.run(line, capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, "\n" + done.stdout + done.stderr)


if __name__ == "__main__":
    unittest.main()
