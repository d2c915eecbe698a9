"""Runs the commands and the Python of the README and the manual, and plans every example."""

import functools
import os
import pathlib
import re
import shlex
import subprocess
import sys
import tempfile
import unittest

SHOAL = os.environ["SHOAL"]
SOURCE = pathlib.Path(__file__).parents[2]


def run(words, folder):
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, f"{words}: {done.stderr}"
    return done.stdout


def follow(page, folder):
    """A block of TOML, .ode or CSV text is saved under the name that its first line gives."""
    printed = {}
    for language, text in re.findall(
        r"^```(\w+)\n(.*?)^```", (SOURCE / page).read_text(), re.M | re.S
    ):
        if name := re.match(r"# (\S+\.(?:toml|ode|csv))\n", text):
            (folder / name[1]).write_text(text)
        elif language == "python" and not re.search(r"^import .*\bshoal\b", text, re.M):
            # The package's own tests run the others.
            run([sys.executable, "-c", text], folder)
        for line in re.findall(r"^(?:build/)?shoal (.*)", text.replace("\\\n", ""), re.M):
            # A million cells take minutes, so the full map is only planned and a corner of it run.
            smaller = line.replace(":1000 ", ":6 ") if line.count(":1000 ") == 2 else line
            if smaller != line:
                run([SHOAL, *shlex.split(line), "--dry-run"], folder)
            printed[line] = run([SHOAL, *shlex.split(smaller, comments=True)], folder)
    return printed


@functools.cache
def printed_by(page):
    """What each command of a page prints."""
    with tempfile.TemporaryDirectory() as name:
        return follow(page, pathlib.Path(name))


class Manual(unittest.TestCase):
    def test_every_command_runs(self):
        for page in (
            "README.md",
            "docs/tutorial.md",
            "docs/results.md",
            "docs/measuring.md",
            "docs/pictures.md",
            "docs/curves.md",
            "docs/convergence.md",
            "docs/cases.md",
            "docs/sensitivity.md",
            "docs/resilience.md",
            "docs/models.md",
            "docs/arrays.md",
            "docs/stiff.md",
            "docs/tables.md",
            "docs/delays.md",
            "docs/switches.md",
            "docs/individuals.md",
            "docs/xppaut.md",
        ):
            with self.subTest(page):
                self.assertGreater(len(printed_by(page)), 0)

    def test_the_tutorial_states_the_exponent_that_its_command_prints(self):
        page = (SOURCE / "docs/tutorial.md").read_text()
        stated = float(re.search(r"first exponent is about ([\d.]+),", page)[1])
        command = re.search(r"^shoal (lyapunov .*)", page, re.M)[1]
        printed = printed_by("docs/tutorial.md")[command]
        # A plain RK4 program at a step of 0.05 gives this mean and deviation over 200 such times.
        mean, deviation = 0.00681, 0.00034
        self.assertEqual(stated, round(mean, 3))
        found = float(re.search(r"exponent 1 +(\S+)", printed)[1])
        self.assertAlmostEqual(found, mean, delta=4 * deviation)
        self.assertRegex(printed, "regime +chaotic")

    def test_help_gives_an_example_for_each_command(self):
        commands = re.findall(r"^  ([a-z]+)  ", run([SHOAL, "--help"], SOURCE), re.M)
        self.assertIn("resume", commands)
        for command in commands:
            self.assertIn(f"Example:\n  shoal {command}", run([SHOAL, command, "--help"], SOURCE))


if __name__ == "__main__":
    unittest.main()
