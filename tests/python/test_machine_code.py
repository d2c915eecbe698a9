"""Reads the machine code of the single-precision kernels, as docs/speed.md describes."""

import os
import pathlib
import subprocess
import sys
import unittest

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[2] / "tools"))
import machine_code

SHOAL = pathlib.Path(os.environ["SHOAL"])
WORKLOADS = dict(machine_code.workloads())


@unittest.skipUnless(
    subprocess.run(
        [SHOAL, "simulate", "henon", "--dry-run", "--arch", "sm_89"], capture_output=True
    ).returncode
    == 0,
    "this machine has no NVRTC",
)
class MachineCode(unittest.TestCase):
    def routines(self, name):
        routines = list(machine_code.routines_of(SHOAL, WORKLOADS[name], "sm_89"))
        self.assertTrue(routines)
        return routines

    def test_the_lorenz_loop_is_nearly_all_arithmetic(self):
        (routine,) = self.routines("lorenz-rk4")
        self.assertGreaterEqual(routine.arithmetic(), 0.85)
        self.assertGreaterEqual(routine.doubles, 45)  # Four stages of 6, and 21 to combine them.

    def test_single_precision_steps_compute_with_no_doubles(self):
        for name in ["lorenz-orbit-single", "lorenz-adaptive-single"]:
            for routine in self.routines(name):
                self.assertEqual(routine.doubles, 0, (name, routine.name))


if __name__ == "__main__":
    unittest.main()
