"""Each folder includes only those below it."""

import pathlib
import re
import unittest

SOURCE = pathlib.Path(__file__).parents[2]
# From the top down.
LAYERS = """api check present analysis study statistics run device exact io codegen model
base""".split()
# What a folder must not include, although it lies below it.
BARRED = {
    # It reads results, and computes no dynamics.
    "present": r"host/(run|device|exact|codegen)/|kernels/(?!status)",
    # No pictures, no files, and no flags as text.
    "analysis": r"host/io/(plot/|file_sink|result_structure|csv)|host/study/(flag_text|driver)",
    "study": r"host/io/plot/",
    "statistics": r"host/(?!statistics|base)",
    "run": r"host/io/(?!sink)",
}
KERNEL_LAYERS = """entry reduce tile decision observers integrate switching delays steppers implicit
jumps systems random math lanes""".split()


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

    def test_each_room_keeps_to_its_job(self):
        for layer, barred in BARRED.items():
            for path, name in includes(f"host/{layer}"):
                self.assertNotRegex(name, barred, path)

    def test_nothing_points_back_among_the_kernels(self):
        folders = [path.name for path in (SOURCE / "kernels").iterdir() if path.is_dir()]
        self.assertCountEqual(KERNEL_LAYERS, folders)
        for depth, layer in enumerate(KERNEL_LAYERS):
            for path, name in includes(f"kernels/{layer}"):
                if name.count("/") == 2:
                    self.assertIn(name.split("/")[1], KERNEL_LAYERS[depth:], path)

    def test_the_library_takes_nothing_from_the_tests(self):
        for path, name in includes("host") + includes("kernels"):
            self.assertFalse(name.startswith("tests/"), path)
        for name in ["CMakeLists.txt", *(SOURCE / "cmake").iterdir()]:
            self.assertNotIn("tests/", (SOURCE / name).read_text(), name)

    def test_kernels_stand_alone(self):
        for path, name in includes("kernels"):
            self.assertRegex(name, r"^(kernels/|curand_)", path)

    def test_the_program_and_the_interface_see_nothing_inside(self):
        for path, name in (
            includes("tools", "shoal.cpp") + includes("include") + includes("python/binding")
        ):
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
