"""The installed program and library work away from the build tree, and the package is whole."""

import os
import pathlib
import subprocess
import tempfile
import unittest

BUILD = pathlib.Path(os.environ["BUILD"])
SOURCE = pathlib.Path(__file__).parents[2]


def run(*words, cwd=None):
    return subprocess.run(words, cwd=cwd, check=True, capture_output=True, text=True).stdout


class Install(unittest.TestCase):
    def test_the_package_runs_the_main_job_and_builds_the_example(self):
        with tempfile.TemporaryDirectory() as name:
            folder = pathlib.Path(name)
            run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder)
            package = next(folder.glob("shoal_*.deb"))
            self.assertRegex(run("dpkg", "-f", package, "Depends"), r"g\+\+.*libcairo2.*libhdf5")
            run("dpkg", "-x", package, folder)
            shoal = folder / "usr/bin/shoal"
            self.assertNotIn(str(BUILD), run("ldd", shoal))
            grid = ["--vary", "d=0:0.15:4", "--vary", "h=2.5:3.5:4", "--dt", "0.005"]
            self.assertIn("periodic", run(shoal, "lyapunov", "two-predators", *grid, cwd=folder))
            run(
                "cmake",
                SOURCE / "examples/api",
                "-GNinja",
                f"-DCMAKE_PREFIX_PATH={folder}/usr",
                cwd=folder,
            )
            run("cmake", "--build", folder)
            self.assertEqual(run(folder / "example", cwd=folder), "fixed_point\nchaotic\n")


if __name__ == "__main__":
    unittest.main()
