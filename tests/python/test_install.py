"""The package's program and library work without the checkout. See also tools/check-install."""

import os
import pathlib
import subprocess
import tempfile
import unittest

BUILD = pathlib.Path(os.environ["BUILD"])
SOURCE = pathlib.Path(__file__).parents[2]


def run(*words, cwd=None):
    return subprocess.run(words, cwd=cwd, check=True, capture_output=True, text=True).stdout


def without_the_checkout():
    """Words that run a command with the build and the source hidden, where the system allows it."""
    script = 'mount -t tmpfs none "$1" && mount -t tmpfs none "$2" && shift 2 && exec "$@"'
    words = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh", BUILD, SOURCE]
    trial = subprocess.run([*words, "test", "!", "-e", BUILD / "shoal"], capture_output=True)
    return words if trial.returncode == 0 else []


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
            hidden = without_the_checkout()

            def away(*words):
                return run(*hidden, *words, cwd=folder)

            grid = ["--vary", "d=0:0.15:4", "--vary", "h=2.5:3.5:4", "--dt", "0.005"]
            self.assertIn("periodic", away(shoal, "lyapunov", "two-predators", *grid))
            example = folder / "usr/share/doc/shoal/examples/api"
            away("cmake", example, "-GNinja", f"-DCMAKE_PREFIX_PATH={folder}/usr")
            away("cmake", "--build", folder)
            self.assertEqual(away(folder / "example"), "fixed_point\nchaotic\n")


if __name__ == "__main__":
    unittest.main()
