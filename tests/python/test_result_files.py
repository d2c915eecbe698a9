"""Results must open in h5py and xarray, with named axes."""

import math
import os
import subprocess
import tempfile
import unittest

import h5py
import xarray


class ResultFiles(unittest.TestCase):
    def run_shoal(self, line):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        path = os.path.join(folder.name, "result.h5")
        subprocess.run([os.environ["SHOAL"], *line.split(), "--quiet", "-o", path], check=True)
        return path

    def test_h5py_reads_axes_categories_and_settings(self):
        path = self.run_shoal("lyapunov henon --vary b=0.1,0.3 --vary a=0.1:1.4:3")
        with h5py.File(path) as file:
            exponents = file["exponents"]
            self.assertEqual(exponents.shape, (2, 3, 2))
            self.assertEqual([dim[0].name for dim in exponents.dims], ["/b", "/a", "/order"])
            self.assertAlmostEqual(exponents[1, 2].sum(), math.log(0.3))
            regime = file["regime"]
            meanings = dict(zip(regime.attrs["flag_values"], regime.attrs["flag_meanings"].split()))
            self.assertEqual(meanings[regime[1, 2]], "chaotic")
            self.assertEqual(file.attrs["format_version"], 1)
            self.assertIn("1 - a*x^2 + y", file.attrs["model"])

    def test_xarray_selects_by_name(self):
        path = self.run_shoal("simulate henon --vary x=0,1 --at 0,1")
        for engine in ("h5netcdf", "netcdf4"):
            with self.subTest(engine), xarray.open_dataset(path, engine=engine) as data:
                self.assertEqual(data["state"].dims, ("x", "path", "time", "variable"))
                self.assertEqual(data["state"].sel(x=1, path=0, time=1, variable="y"), 0.3)

    def test_xarray_opens_a_result_without_a_grid(self):
        with xarray.open_dataset(self.run_shoal("lyapunov logistic-map")) as data:
            self.assertAlmostEqual(float(data["exponents"].sel(order=1)), math.log(2), places=2)
            self.assertEqual(data["status"].dims, ())

    def test_a_run_from_before_the_pilot_resumes_with_its_samples(self):
        study = "ensemble holling --paths 2 --dt 0.1 --time 400 --no-plot --device reference"
        with h5py.File(self.run_shoal(study)) as file:
            self.assertGreater(len(file["time"]), 101)
        path = self.run_shoal(study + " --samples 101")
        with h5py.File(path, "r+") as file:
            mean = file["mean"][()].tolist()
            file["mean"][...] = math.nan
            flags = [flag for flag in file.attrs["flags"] if flag != "samples=101"]
            file.attrs.update(flags=flags, finished=0.0)
            del file.attrs["cycle_time"], file["deterministic"]
        subprocess.run([os.environ["SHOAL"], "resume", path, "--quiet"], check=True)
        with h5py.File(path) as file:
            self.assertEqual(file["mean"][()].tolist(), mean)


if __name__ == "__main__":
    unittest.main()
