"""Every example of Debian's xppaut either gives xppaut's trajectory or is refused with a reason.

Each file runs for its whole time. How far the two programs may differ comes from two runs of
xppaut itself, and the comparison ends where those part, as they do in chaos.
"""

import collections
import os
import pathlib
import re
import shutil
import subprocess
import tempfile
import unittest

import h5py
import numpy as np
import tomllib

SHOAL = os.environ["SHOAL"]
DEVICE = os.environ.get("DEVICE", "reference")
CORPUS = pathlib.Path(os.environ.get("XPP_CORPUS", "/usr/share/doc/xppaut"))
SAMPLES = 200
FIXED = {"euler": "euler", "heun": "modeuler", "rk4": "runge", "iterate": "discrete"}
WITHOUT_NOISE = {"euler-maruyama": "euler", "stochastic-heun": "heun"}


def corpus(folder):
    """Slim images drop /usr/share/doc, so there the package itself is unpacked."""
    files = sorted(CORPUS.rglob("*.ode"))
    if not files:
        subprocess.run(["apt-get", "download", "xppaut"], cwd=folder, check=True)
        subprocess.run(["dpkg", "-x", next(folder.glob("xppaut*.deb")), folder], check=True)
        files = sorted(folder.rglob("*.ode"))
    return list({path.read_bytes(): path for path in files}.values())


class Example:
    def __init__(self, path, folder, converted):
        self.path, self.folder = path, folder
        self.model = tomllib.loads(converted.stdout)
        defaults = self.model.get("defaults", {})
        method = defaults.get("method", "iterate")
        self.method = WITHOUT_NOISE.get(method, method)
        self.dt = float(defaults.get("dt", 1))
        window = defaults.get("simulate", {})
        steps = max(int((window.get("time", 20) + window.get("transient", 0)) / self.dt), 1)
        self.stride = -(-steps // SAMPLES)
        self.samples = steps // self.stride + 1
        self.time = (self.samples - 1) * self.stride * self.dt
        self.direction = -1 if "run backwards" in converted.stderr else 1
        jumps = re.search(r"\b(heav|if|sign|floor|mod|min|max|abs)\(|[<>]", converted.stdout)
        if self.method == "euler" and "events" not in self.model:
            jumps = None  # Euler's steps end on no switch in either program.
        is_late = "before it is defined" in converted.stderr
        # xppaut steps over a switch or a breakpoint, so its steps are then shortened until it is
        # right.
        self.has_delay = "delay(" in converted.stdout
        self.is_same_steps = self.method == "iterate" or (
            self.method in FIXED and not jumps and not is_late and not self.has_delay
        )

    def xppaut(self, options, finer=1, start=""):
        """Without its sets, which xppaut would run in place of the model, and without noise."""
        text = re.split(r"(?mi)^\s*(?:done.*|d\s*)$", self.path.read_text(errors="replace"))[0]
        text = re.sub(r"(?mi)^\s*(set|only)\s(.*\\\s*\n)*.*", "", text)
        text = re.sub(r"(?mi)^\s*w[ie]{2}ner\b", "par", text)
        text = re.sub(r"(?i)poimap", "none", text)
        options += f",dt={self.direction * self.dt / finer!r},nout={self.stride * finer}"
        (self.folder / "m.ode").write_text(
            f"{text}\n{start}\n@ total={self.time!r},trans=0,bound=1e30,maxstor=300000,{options}\n"
            "@ range=0,output=output.dat\ndone\n"
        )
        (self.folder / "output.dat").unlink(missing_ok=True)
        subprocess.run(["xppaut", "m.ode", "-silent"], cwd=self.folder, capture_output=True)
        with open(self.folder / "output.dat") as output:
            rows = np.loadtxt(output, ndmin=2)[:, 1:]
        return rows[:: self.stride] if "meth=cvode" in options else rows

    def references(self, starts):
        """xppaut's best run, and one that shows how far to trust that."""
        if self.is_same_steps:
            method = f"meth={FIXED[self.method]}"
            nudged = "".join(f"init {name}={value * (1 + 1e-11)!r}\n" for name, value in starts)
            return self.xppaut(method), self.xppaut(method, start=nudged)
        if self.method not in FIXED and "events" not in self.model and not self.has_delay:
            return [self.xppaut(f"meth=cvode,tol={tol},atol={tol}") for tol in (1e-11, 1e-8)]
        return [self.xppaut("meth=runge", finer) for finer in (53, 7)]

    def shoal(self, model):
        flags = ["--transient", "0", "--time", repr(self.time), "--samples", str(self.samples)]
        if not self.is_same_steps:
            method = "adaptive" if self.method in FIXED else self.method
            flags += ["--method", method, "--tolerance", "1e-10"]
        elif self.method != "iterate":
            flags += ["--method", self.method]
        flags += ["--no-noise", "--device", DEVICE, "--no-plot", "--force"]
        file = self.folder / "r.h5"
        subprocess.run(
            [SHOAL, "simulate", model, *flags, "-o", file], check=True, capture_output=True
        )
        with h5py.File(file) as result:
            names = list(result["variable"].asstr())
            parts = [result[name][0] for name in ("state", "outputs") if name in result]
        return names, np.hstack(parts)

    def compare(self, has_all_outputs):
        """Returns the share of the run that was compared."""
        names, ours = self.shoal(self.path)
        # XPPAUT has no column for a parameter that a global sets.
        ours = np.delete(ours, [k for k, name in enumerate(names) if name.endswith("_now")], 1)
        names = [name for name in names if not name.endswith("_now")]
        best, other = self.references(zip(names, ours[0].tolist()))
        rows = min(len(best), len(other), len(ours))
        width = ours.shape[1] if has_all_outputs else len(names)
        assert not has_all_outputs or best.shape[1] == width
        ours, best, other = (values[:rows, :width] for values in (ours, best, other))
        scale = np.maximum.accumulate(np.abs(best)).clip(1e-9 * np.abs(best[0]).max() + 1e-12)
        scale = np.maximum(scale, np.median(np.abs(best), axis=0))
        # One sample may fall on either side of a jump.
        gaps = np.abs(best - other)
        doubt = np.maximum.accumulate(np.minimum(gaps, np.vstack([gaps[1:], gaps[-1:]])))
        is_trusted = np.logical_and.accumulate((doubt <= 0.02 * scale).all(axis=1))
        # xppaut prints single precision.
        allowed = (3e-7 if self.is_same_steps else 1e-4) * scale + 3 * doubt
        is_off = (~(np.abs(ours - best) <= allowed)).any(axis=1) & is_trusted
        is_off &= np.append(is_off[1:], self.is_same_steps) | self.is_same_steps
        first = is_off.argmax()
        assert not is_off.any(), f"sample {first}: {ours[first]} against {best[first]}"
        return is_trusted.sum() / self.samples


def outcome(path, folder):
    converted = subprocess.run([SHOAL, "convert", path], capture_output=True, text=True)
    if converted.returncode != 0:
        assert converted.returncode == 2, converted.stderr
        assert re.search(re.escape(path.name) + r"(:\d+)?: ", converted.stderr), converted.stderr
        cause = re.split(r"[.(,\n]", converted.stderr.split(": ", 2)[2])[0].strip()
        return "refused: " + re.sub(r"\d+", "N", cause)
    if re.search(r"ran_(seed|noise)|\[\[reactions|\nevery =", converted.stdout):
        flags = ["--time", "1", "--transient", "0", "--samples", "2", "--device", DEVICE]
        flags += ["--no-plot", "--force", "-o", folder / "r.h5"]
        subprocess.run([SHOAL, "simulate", path, *flags], check=True, capture_output=True)
        return "runs, with random numbers of its own"
    for table in path.parent.glob("*.tab"):
        shutil.copyfile(table, folder / table.name)
    example = Example(path, folder, converted)
    try:
        share = example.compare(not re.search("is left out|of a network", converted.stderr))
    except FileNotFoundError:
        assert "warning" in converted.stderr
        return "read with a warning, and refused by xppaut"
    return "same for the whole run" if share == 1 else "same until xppaut's own runs part"


class Corpus(unittest.TestCase):
    def test_no_file_is_misread(self):
        tally = collections.defaultdict(list)
        with tempfile.TemporaryDirectory() as name:
            scratch = pathlib.Path(name, "scratch")
            scratch.mkdir()
            for path in corpus(pathlib.Path(name)):
                with self.subTest(path.name):
                    tally[outcome(path, scratch)].append(path.stem)
        for text, files in sorted(tally.items(), key=lambda item: -len(item[1])):
            print(f"{len(files):4} {text}: {' '.join(files)}")
        self.assertGreater(len(tally["same for the whole run"]), 60)


if __name__ == "__main__":
    unittest.main()
