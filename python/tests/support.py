"""What the tests share. They run on the installed package, and on the command that came with it."""

import os
import pathlib
import shlex
import subprocess
import sys

import numpy as np

SOURCE = pathlib.Path(__file__).parents[2]
BUILD = pathlib.Path(os.environ.get("BUILD", SOURCE / "build"))
COMMAND = pathlib.Path(sys.executable).with_name("shoal")

DECAY = {"parameters": {"k": 1.0}, "state": {"x": 1.0}, "equations": {"x": "-k*x"}}
# Its first iterate is the parameter itself.
ECHO = {"parameters": {"a": 0.0}, "state": {"x": 0.0}, "map": {"x": "a"}}


def command(line, check=True):
    done = subprocess.run([COMMAND, *shlex.split(line)], capture_output=True, text=True)
    assert not check or done.returncode == 0, done.stderr
    return done


def python(text, interpreter=sys.executable, **options):
    done = subprocess.run(
        [interpreter, "-c", text], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stderr
    return done


def bits(values):
    return np.ascontiguousarray(values, dtype=np.float64).view(np.uint64).tolist()


def assert_same_bits(one, other):
    assert set(one.data_vars) == set(other.data_vars)
    assert set(one.coords) == set(other.coords)
    for name, own in one.variables.items():
        assert own.dims == other[name].dims, name
        if own.dtype.kind in "fi":
            assert own.dtype == other[name].dtype, name
            assert bits(own.values) == bits(other[name].values), name
        else:
            assert own.values.tolist() == other[name].values.tolist(), name
