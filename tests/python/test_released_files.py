"""Results and checkpoints of a released version must open, and their runs must resume."""

import csv
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import unittest
from pathlib import Path

import h5py
import numpy

RELEASED = Path(__file__).resolve().parents[1] / "released" / "format-1"
sys.path.insert(0, str(RELEASED))

import checkpoint  # noqa: E402

NOT_COMPUTED = 3
SENTINEL = 12345.678

# For each study, a dataset from which no other is derived.
MARKED = {
    "simulate": "state",
    "lyapunov": "kaplan_yorke",
    "follow": "kaplan_yorke",
    "orbit": "highest",
    "basins": "decided_at",
    "equilibria": "rarest",
    "ensemble": "mean",
    "spectrum": "power",
    "passage": "mean_time",
    "passage-many": "mean_time",
    "keep-paths": "passage_time",
    "rare": "rate",
    "exact": "stationary_mean",
    "exact-until": "mean_time",
}

# For each stopped run, numbers in its checkpoint as (map, array, index), and a dataset that
# depends on each. Index 7 of "known" is the first attractor's largest exponent.
KNOWN = {("totals", "known", 7): "attractor_exponents"}
SUMS = {
    ("totals", "sums", 2 * 83 + 1): "mean",  # x at the second time; a series has 83 sums.
    ("totals", "products", 4): "covariance",
    ("totals", "cloud", 0): "cloud",
}
COUNTS = {("totals", "met", 0): "probability", ("totals", "ended", 0): "survival"}
# The datasets whose sums have had another order since, as `resume` says. They agree to rounding.
REORDERED = {
    "spectrum": ["power", "power_error", "autocorrelation"],
    "passage-many": ["mean_time", "mean_time_error", "sd_time", "sd_time_error"],
}
STOPPED = {
    "simulate/interrupted": {},
    "lyapunov/interrupted": {},
    "lyapunov/killed": {},
    "lyapunov/forced": {},
    "lyapunov/compiling": {},
    "follow/interrupted": {("totals", "end", 0): "exponents", ("given", "end", -1): "exponents"},
    "orbit/interrupted": {},
    "orbit/out-of-order": {},
    "basins/first-search": KNOWN,
    "basins/first-survey": KNOWN,
    "basins/second-search": KNOWN,
    "basins/second-survey": KNOWN,
    "equilibria/interrupted": {},
    "ensemble/pilot": {("totals", "plans", 2): "bin_edges"},
    "ensemble/interrupted": SUMS,
    "ensemble/killed": SUMS,
    "spectrum/interrupted": {("totals", "waves", 1): "power"},
    "passage/interrupted": {**COUNTS, ("totals", "first", 0): "mean_time"},
    "passage-many/interrupted": {**COUNTS, ("totals", "sums", 1): "mean_time"},
    "keep-paths/interrupted": {**COUNTS, ("totals", "first", 0): "mean_time"},
    "rare/interrupted": {("totals", "sums", 8): "rate"},
    "exact/interrupted": {},
    "exact-until/interrupted": {},
}
WITHOUT_CELLS = {"lyapunov/compiling", "basins/first-search", "ensemble/pilot"}


def datasets_of(path):
    with h5py.File(path) as file:
        return {
            name: numpy.array(data.asstr()[()] if data.dtype.kind == "O" else data[()])
            for name, data in file.items()
        }


def bits(values):
    return values.dtype, values.shape, values.tolist() if values.dtype == "O" else values.tobytes()


def working_file(result):
    aside = result.with_name(result.name + ".unfinished")
    return aside if aside.exists() else result


class ReleasedFiles(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.scratch = Path(folder.name)
        cls.originals = cls.scratch / "originals"
        with tarfile.open(RELEASED / "files.tar.xz") as archive:
            for entry in archive:
                path = cls.originals / entry.name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(archive.extractfile(entry).read())

    def copy_of(self, case):
        folder = tempfile.mkdtemp(dir=self.scratch)
        shutil.copytree(self.originals / case, folder, dirs_exist_ok=True)
        return Path(folder) / "result.h5"

    def undisturbed(self, case):
        return datasets_of(self.originals / case.split("/")[0] / "finished" / "result.h5")

    def shoal(self, *words):
        run = subprocess.run([os.environ["SHOAL"], *words], capture_output=True, text=True)
        self.assertEqual(run.returncode, 0, run.stderr)
        self.assertNotRegex(run.stdout + run.stderr, "damaged|starts over")
        return run

    def resume(self, result):
        self.shoal("resume", result, "--threads", "2")
        with h5py.File(result) as file:
            self.assertEqual(file.attrs["finished"], 1)
        return datasets_of(result)

    def assert_same_bits(self, found, expected, case=""):
        self.assertEqual(found.keys(), expected.keys())
        reordered = REORDERED.get(case.split("/")[0], [])
        differ = [name for name in found if bits(found[name]) != bits(expected[name])]
        self.assertLessEqual(set(differ), set(reordered))
        for name in differ:
            rounding = 1e-13 * numpy.abs(expected[name][expected[name] != SENTINEL]).max()
            numpy.testing.assert_allclose(found[name], expected[name], rtol=0, atol=rounding)

    def assert_plots(self, path):
        picture = path.with_name("picture.svg")
        self.shoal("plot", path, "-o", picture)
        self.assertIn("<path", picture.read_text())

    def test_every_file_in_the_archive_is_listed_here(self):
        cases = {str(path.relative_to(self.originals)) for path in self.originals.glob("*/*")}
        self.assertEqual(cases, {*STOPPED, *(f"{study}/finished" for study in MARKED)})

    def test_finished_results_show_and_plot(self):
        for study, dataset in MARKED.items():
            with self.subTest(study):
                result = self.copy_of(f"{study}/finished")
                shown = self.shoal("show", result)
                with h5py.File(result) as file:
                    self.assertIn(file.attrs["title"], shown.stdout)
                self.assertIn(dataset, shown.stdout)
                self.assertNotIn("unfinished", shown.stdout + shown.stderr)
                self.assert_plots(result)
                self.assertIn("finished already", self.shoal("resume", result).stdout)
                original = self.originals / study / "finished" / "result.h5"
                self.assertEqual(result.read_bytes(), original.read_bytes())

    def test_csv_holds_what_h5py_reads(self):
        for study in MARKED:
            result = self.copy_of(f"{study}/finished")
            with h5py.File(result) as file:
                for name, data in file.items():
                    if not h5py.h5ds.is_scale(data.id):
                        with self.subTest(study, dataset=name):
                            self.assert_csv(result, name, data)

    def assert_csv(self, result, name, data):
        header, *rows = csv.reader(self.shoal("show", result, "--csv", name).stdout.splitlines())
        axes = [dim[0] for dim in data.dims]
        self.assertEqual(header, [*(axis.name[1:] for axis in axes), name])
        *places, values = zip(*rows)
        for axis, column, indices in zip(axes, places, numpy.indices(data.shape)):
            if axis.dtype.kind == "O":
                self.assertEqual(list(column), list(axis.asstr()[()][indices.ravel()]))
            else:
                numpy.testing.assert_array_equal(
                    numpy.array(column, float), axis[()][indices.ravel()]
                )
        if "flag_meanings" in data.attrs:
            codes = dict(zip(data.attrs["flag_meanings"].split(), data.attrs["flag_values"]))
            values = [codes[value] for value in values]
        numpy.testing.assert_array_equal(numpy.array(values, float), data[()].ravel())

    def test_stopped_runs_show_plot_and_resume_with_the_bits_of_an_undisturbed_run(self):
        for case in STOPPED:
            with self.subTest(case):
                result = self.copy_of(case)
                shown = self.shoal("show", working_file(result))
                self.assertIn("the run is unfinished", shown.stdout + shown.stderr)
                self.assert_plots(working_file(result))
                self.assert_same_bits(self.resume(result), self.undisturbed(case), case)
                self.assertEqual([path.name for path in result.parent.glob("result.h5.*")], [])

    def test_a_forced_run_has_left_the_earlier_result_whole(self):
        result = self.copy_of("lyapunov/forced")
        self.assertRegex(self.shoal("show", result).stdout, "^simulate")
        self.assert_same_bits(datasets_of(result), self.undisturbed("simulate"))

    def test_finished_cells_are_kept(self):
        for case in sorted(STOPPED.keys() - WITHOUT_CELLS):
            with self.subTest(case):
                result = self.copy_of(case)
                name = MARKED[case.split("/")[0]]
                expected = self.undisturbed(case)
                with h5py.File(working_file(result), "r+") as file:
                    is_done = file["status"][()] != NOT_COMPUTED
                    if case.startswith("basins"):  # A later survey takes the undecided again.
                        is_done &= file["attractor"][()] >= 0
                    cells = numpy.argwhere(is_done)
                    # After a kill, the last cells in the file are not yet in the checkpoint.
                    for cell in map(tuple, cells[:1] if case.endswith("killed") else cells):
                        file[name][cell] = expected[name][cell] = SENTINEL
                self.assertGreater(len(cells), 0)
                self.assert_same_bits(self.resume(result), expected, case)

    def resume_with(self, case, change):
        """Resumes a copy after `change` has edited its ledger."""
        result = self.copy_of(case)
        path = result.with_name("result.h5.checkpoint")
        ledger = checkpoint.decode(path.read_bytes())
        self.assertEqual(checkpoint.encode(ledger), path.read_bytes())
        change(ledger)
        path.write_bytes(checkpoint.encode(ledger))
        self.resume(result)
        return result

    def test_committed_totals_are_kept(self):
        # A run that computed a total again would not notice that it was changed.
        for case, numbers in STOPPED.items():
            for (where, array, index), name in numbers.items():
                with self.subTest(case, number=(where, array, index)):

                    def change(ledger):
                        getattr(ledger, where)[array][index] += 0.25

                    found = datasets_of(self.resume_with(case, change))[name]
                    self.assertTrue(bits(found) != bits(self.undisturbed(case)[name]))

    def test_steps_and_seconds_count_on(self):
        def change(ledger):
            ledger.effort.steps += 1e12
            ledger.seconds += 1e6

        with h5py.File(self.resume_with("ensemble/interrupted", change)) as file:
            found = dict(file.attrs)
        with h5py.File(self.originals / "ensemble" / "finished" / "result.h5") as file:
            self.assertEqual(found["steps_taken"], file.attrs["steps_taken"] + 1e12)
        self.assertGreater(found["compute_seconds"], 1e6)


if __name__ == "__main__":
    unittest.main()
