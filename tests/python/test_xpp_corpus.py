"""Every example of Debian's xppaut either gives xppaut's trajectory or is refused with a reason."""

import collections
import os
import pathlib
import re
import subprocess
import tempfile
import unittest

import h5py
import numpy as np

SHOAL = os.environ["SHOAL"]
DEVICE = os.environ.get("DEVICE", "reference")
CORPUS = pathlib.Path("/usr/share/doc/xppaut")
STEPS = 20


def corpus(folder):
    """Slim images drop /usr/share/doc, so there the package itself is unpacked."""
    if not (CORPUS / "examples").exists():
        subprocess.run(["apt-get", "download", "xppaut"], cwd=folder, check=True)
        subprocess.run(["dpkg", "-x", next(folder.glob("xppaut*.deb")), folder], check=True)
        return sorted(folder.rglob("*.ode"))
    return sorted(CORPUS.rglob("*.ode"))


def compare(path, folder):
    converted = subprocess.run([SHOAL, "convert", path], capture_output=True, text=True)
    if converted.returncode != 0:
        assert converted.returncode == 2, converted.stderr
        assert re.search(re.escape(path.name) + r":\d+: ", converted.stderr), converted.stderr
        return "refused: " + re.split(r"[.(,\n]", converted.stderr.split(": ", 2)[2])[0].strip()
    setting = dict(
        re.findall(r'^(method|dt) = "?([^"\n]+)', converted.stdout.split("[defaults")[1], re.M)
    )
    is_map = "\n[map]" in converted.stdout
    is_noisy = "\nwiener" in converted.stdout
    method = setting.get("method")
    dt = 1 if is_map else float(setting["dt"])
    if method == "adaptive":  # Its step is only the distance between outputs.
        dt = min(dt, 1e-4)
    if not is_map and re.search(r"\b(heav|if)\(", converted.stdout):
        method = "euler"  # The other methods locate a jump, where xppaut steps over it.
    name = {"euler": "euler", "heun": "modeuler"}.get(method, "runge")
    options = f"@ total={STEPS * dt},dt={dt},trans=-1e9,nout=1,njmp=1,bound=1e30,bounds=1e30"
    text = path.read_text(errors="replace")
    text = re.split(r"(?mi)^\s*(?:done.*|d\s*)$", text)[0]
    if is_noisy:  # The two programs draw different numbers, so only the drift can be compared.
        text = re.sub(r"(?mi)^\s*wiener\b", "par", text)
    meth = "" if is_map else f",meth={name}"
    (folder / "m.ode").write_text(f"{text}\n{options}{meth}\ndone\n")
    (folder / "output.dat").unlink(missing_ok=True)
    subprocess.run(["xppaut", "m.ode", "-silent"], cwd=folder, capture_output=True, timeout=60)
    theirs = np.loadtxt(folder / "output.dat", ndmin=2)[: STEPS + 1, 1:]
    flags = [
        "--transient",
        "0",
        "--time",
        str(STEPS * dt),
        "--samples",
        str(STEPS + 1),
        "--no-noise",
    ]
    if not is_map:
        flags += ["--dt", str(dt), "--method", method if name != "runge" else "rk4"]
    flags += ["--device", DEVICE, "--no-plot", "--force", "-o", folder / "r.h5"]
    subprocess.run([SHOAL, "simulate", path, *flags], check=True, capture_output=True)
    with h5py.File(folder / "r.h5") as result:
        ours = np.hstack([result[name][0] for name in ("state", "outputs") if name in result])
    # xppaut stores single precision, and sums its time step by step.
    np.testing.assert_allclose(ours, theirs, rtol=3e-7, atol=1e-12 * np.abs(theirs).max())
    return "same drift" if is_noisy else "same"


class Corpus(unittest.TestCase):
    def test_no_file_is_misread(self):
        tally = collections.Counter()
        with tempfile.TemporaryDirectory() as name:
            for path in corpus(pathlib.Path(name)):
                with self.subTest(path.name):
                    tally[compare(path, pathlib.Path(name))] += 1
        for outcome, count in tally.most_common():
            print(f"{count:4} {outcome}")
        self.assertGreater(tally["same"], 45)


if __name__ == "__main__":
    unittest.main()
