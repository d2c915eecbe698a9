"""The wheel in a fresh environment, with its extras. See also tools/check-install."""

import itertools
import os
import pathlib
import re
import subprocess
import sys
import tarfile

import pytest
import shoal
from support import BUILD, SOURCE, assert_same_bits, python

WHEEL = next((BUILD / "wheel/repaired").glob("*.whl"))
MAIN_JOB = "shoal.lyapunov('two-predators', vary={'d': '0:0.15:4', 'h': '2.5:3.5:4'}"
HAS_CUDA = "built without CUDA" not in shoal.devices()


def run(*words, **options):
    return subprocess.run(words, capture_output=True, text=True, **options)


class Fresh:
    """A virtual environment, run with no compiler and no fonts of the system's."""

    def __init__(self, folder):
        self.bin = folder / "venv/bin"
        self.python = self.bin / "python"
        self.variables = {"PATH": str(self.bin), "HOME": str(folder), "FONTCONFIG_PATH": "/absent"}
        run(sys.executable, "-m", "venv", "--without-pip", folder / "venv", check=True)

    def install(self, extra=""):
        pip = [sys.executable, "-m", "pip", "--python", self.python, "install", "--no-compile"]
        done = run(*pip, f"{WHEEL}{extra}")
        assert done.returncode == 0, done.stderr

    def run(self, text):
        return python("import shoal\n" + text, self.python, env=self.variables)

    def shoal(self, line, **variables):
        return run(self.bin / "shoal", *line.split(), env=self.variables | variables)


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    own = Fresh(tmp_path_factory.mktemp("fresh"))
    own.install()
    return own


def test_the_wheel_needs_only_the_c_and_cpp_runtimes(fresh):
    packages = next(fresh.bin.parent.glob("lib/python*/site-packages"))
    files = [*packages.glob("shoal/_core*.so"), packages / "shoal/bin/shoal"]
    needed = re.findall(r"(\S+) => (\S+)", run("ldd", *files, check=True).stdout)
    outside = {name.split(".")[0] for name, path in needed if not path.startswith(str(packages))}
    assert outside <= {"libc", "libm", "libstdc++", "libgcc_s", "libresolv"}
    assert any("hdf5" in name for name, _ in needed)
    assert list(packages.glob("shoal/licences/libhdf5*"))


def test_without_a_compiler_the_message_names_the_extra_which_gives_the_same_bits(fresh):
    advice = "pip install 'shoal-dynamics[compiler]'"
    assert advice in fresh.run("shoal.simulate('logistic-map', at=1)").stderr
    assert advice in fresh.shoal("simulate logistic-map --at 1").stderr

    fresh.install("[compiler]")
    assert fresh.run(MAIN_JOB + ", output='zig.h5')").stderr == ""
    assert_same_bits(shoal.open("zig.h5"), eval(MAIN_JOB + ")"))
    line = "ensemble holling --paths 64 --time 1 --precision single"
    done = fresh.shoal(line + " -o noise.h5")
    assert (done.returncode, done.stderr) == (0, "")
    ours = shoal.ensemble("holling", paths=64, time=1, precision="single")
    assert_same_bits(shoal.open("noise.h5"), ours)
    # With the wheel's own fonts, the picture is that of a system which has them.
    run(BUILD / "shoal", "plot", "noise.h5", "-o", "system.png", check=True)
    assert pathlib.Path("noise.png").read_bytes() == pathlib.Path("system.png").read_bytes()

    old = pathlib.Path("old-g++").absolute()
    old.write_text('#!/bin/sh\n[ "$1" = --version ] && echo "g++ 4.8" || exit 1\n')
    old.chmod(0o755)
    done = fresh.shoal("simulate logistic-map --at 1 --force", CXX=str(old))
    assert re.search("device +cpu", done.stdout), done.stderr


@pytest.mark.skipif(not HAS_CUDA, reason="the wheel was built without CUDA")
def test_the_cuda_extra_is_found_without_any_setting(fresh):
    """Only NVRTC 12 knows this card, so that one of CUDA 13 on the system cannot stand in."""
    line = "simulate lorenz --dry-run --arch sm_60"
    before = fresh.shoal(line)
    assert before.returncode == 0 or "pip install 'shoal-dynamics[cuda]'" in before.stderr
    fresh.install("[cuda]")
    assert "registers" in fresh.shoal(line).stdout
    assert "registers" in fresh.run("shoal.simulate('henon', dry_run=True, arch='sm_60')").stdout


@pytest.mark.parametrize("first", ["shoal", "h5py", "netCDF4", "mpi4py.MPI"])
@pytest.mark.parametrize("step", [1, -1])
def test_it_shares_a_process_with_other_libraries(first, step):
    """Each of the four comes first, and last, and on either side of each other one."""
    ring = ["shoal", "h5py", "netCDF4", "mpi4py.MPI"][::step]
    order = list(itertools.islice(itertools.cycle(ring), ring.index(first), ring.index(first) + 4))
    script = (
        f"import {', '.join(order)}\n"
        "result = shoal.simulate('logistic-map', set={'x': 0.25, 'r': 2}, at=1, output='a.h5')\n"
        "with h5py.File('a.h5') as file: print(file['state'][...].item())\n"
        "with netCDF4.Dataset('a.h5') as file: print(file['state'][...].item())\n"
        "print(mpi4py.MPI.COMM_WORLD.allreduce(shoal.open('a.h5').state.item()))"
    )
    assert python(script).stdout.split() == ["0.375"] * 3


def test_the_command_runs_under_mpi():
    line = "lyapunov henon --vary a=1:1.4:64 --no-plot -o ranks.h5".split()
    launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "2"]
    done = run(*launcher, pathlib.Path(sys.executable).with_name("shoal"), *line, timeout=200)
    assert "each of 2 ranks" in done.stdout, done.stderr


def test_a_build_from_the_archive_names_all_that_is_missing():
    run(sys.executable, "-m", "build", "--sdist", "-nx", "-o", ".", SOURCE, check=True)
    archive = next(pathlib.Path().glob("*.tar.gz"))
    with tarfile.open(archive) as file:
        names = {name.partition("/")[2] for name in file.getnames()}
    sources = [SOURCE.glob(f"{folder}/**/*.?pp") for folder in ("host", "kernels", "python")]
    assert {str(path.relative_to(SOURCE)) for path in itertools.chain(*sources)} <= names
    assert not any(name.startswith(("build/", "dist/")) for name in names)
    done = run(
        *[sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", archive],
        env=os.environ
        | {
            "CMAKE_ARGS": "-DCMAKE_DISABLE_FIND_PACKAGE_HDF5=ON -DCMAKE_DISABLE_FIND_PACKAGE_fmt=ON"
        },
    )
    assert done.returncode != 0
    assert "sudo apt install libfmt-dev libhdf5-dev\n" in done.stderr
