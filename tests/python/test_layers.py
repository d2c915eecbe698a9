"""Each folder includes only those below it."""

import pathlib
import re
import unittest

SOURCE = pathlib.Path(__file__).parents[2]
# From the top down.
LAYERS = ["api", "analysis", "run", "device", "exact", "io", "codegen", "model", "base"]


def includes(folder, pattern="*.[ch]*"):
    found = [
        (path, name)
        for path in (SOURCE / folder).rglob(pattern)
        for name in re.findall(r'^#include ["<](.*)[">]', path.read_text(), re.M)
    ]
    assert found, folder
    return found


class Layers(unittest.TestCase):
    def test_nothing_points_back(self):
        self.assertCountEqual(LAYERS, [path.name for path in (SOURCE / "host").iterdir()])
        for depth, layer in enumerate(LAYERS):
            for path, name in includes(f"host/{layer}"):
                if name.startswith("host/"):
                    self.assertIn(name.split("/")[1], LAYERS[depth:], path)
                if layer != "api":
                    self.assertFalse(name.startswith("shoal/"), path)

    def test_kernels_stand_alone(self):
        for path, name in includes("kernels"):
            self.assertRegex(name, r"^(kernels/|curand_)", path)

    def test_the_program_and_the_interface_see_nothing_inside(self):
        for path, name in includes("tools", "shoal.cpp") + includes("include"):
            self.assertNotRegex(name, r"^(host|kernels)/", path)

    def test_each_library_stays_in_its_room(self):
        rooms = {"hdf5": "host/io/", "cairo": "host/io/plot/", "mpi": "host/run/mpi/"}
        rooms |= dict.fromkeys(["cuda", "nvrtc", "thrust"], "host/device/cuda/")
        for path, name in includes("host"):
            for library, room in rooms.items():
                if name.startswith(library):
                    self.assertIn(room, path.as_posix())


if __name__ == "__main__":
    unittest.main()
