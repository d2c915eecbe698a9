"""Runs every command of the gallery at a small size, and plans its studies at the other sizes."""

import os
import pathlib
import re
import subprocess
import tempfile
import unittest

SOURCE = pathlib.Path(__file__).parents[2]
PAGE = (SOURCE / "docs/gallery.md").read_text()
COMMANDS = re.findall(r"^\|.*`(shoal [^`]*)`", PAGE, re.M)
STUDIES = sorted(SOURCE.glob("examples/studies/*.toml"))


def draw_all(size, folder, *flags, only=""):
    done = subprocess.run(
        [SOURCE / "examples/draw-all", size, folder, *flags],
        capture_output=True,
        text=True,
        env=os.environ | {"ONLY": only},
    )
    assert done.returncode == 0, done.stdout[-500:] + done.stderr
    return done


class Gallery(unittest.TestCase):
    def test_every_command_draws_a_picture_of_its_own(self):
        with tempfile.TemporaryDirectory() as folder:
            done = draw_all("small", folder)
            drawn = {path.name for path in pathlib.Path(folder).glob("*.png")}
        self.assertNotIn("but not its picture", done.stderr)
        self.assertEqual(len(drawn), len(COMMANDS))
        self.assertLessEqual(set(re.findall(r"\(pictures/(.*?)\)", PAGE)), drawn)

    def test_every_study_is_valid_in_every_size(self):
        with tempfile.TemporaryDirectory() as folder:
            for size in ("quick", "manual", "paper"):
                plans = draw_all(size, folder, "--dry-run", "--device", "reference", only="config")
                self.assertEqual(
                    plans.stdout.count("\nwork "), sum("--config" in line for line in COMMANDS)
                )

    def test_every_study_is_in_the_gallery_under_its_own_command(self):
        for study in STUDIES:
            command = study.read_text().splitlines()[1].removeprefix("# ")
            self.assertTrue(any(line.startswith(command) for line in COMMANDS), study.name)

    def test_the_repository_keeps_only_the_pictures_that_it_shows_and_they_are_small(self):
        kept = list(SOURCE.glob("docs/pictures/*"))
        self.assertCountEqual([path.name for path in kept], re.findall(r"\(pictures/(.*?)\)", PAGE))
        self.assertLess(sum(path.stat().st_size for path in kept), 10e6)


if __name__ == "__main__":
    unittest.main()
