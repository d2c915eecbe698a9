"""The system's libraries that a wheel carries. tools/wheel calls this.

Usage: carry_libraries.py licences PREFIX      copies their licences to PREFIX/licences
       carry_libraries.py repair WHEEL FOLDER  writes the wheel with the libraries to FOLDER
"""

import importlib
import json
import pathlib
import re
import shutil
import subprocess
import sys
import tempfile

# What every system with Python and NumPy has.
RUNTIME = re.compile(r"lib(c|m|mvec|dl|rt|pthread|resolv|util|nsl|anl|stdc\+\+|gcc_s|atomic)\.so")
# Packages whose code is compiled in, or whose files are copied.
BUILT_IN = """fonts-dejavu-core libboost-dev libcli11-dev libeigen3-dev libnanoflann-dev
libtomlplusplus-dev""".split()


def output_of(*words: str | pathlib.Path) -> str:
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


def copy_licences(prefix: pathlib.Path) -> None:
    needed = re.findall(r"(\S+) => /", output_of("ldd", prefix / "lib/libshoal.so"))
    patterns = [f"*/{name}" for name in needed if not RUNTIME.match(name)]
    owners = re.findall(r"^([^:\s]+)", output_of("dpkg-query", "--search", *patterns), re.M)
    folder = prefix / "licences"
    shutil.copytree("/usr/share/common-licenses", folder / "common-licenses")  # They cite these.
    for package in {*owners, *BUILT_IN}:
        shutil.copy(f"/usr/share/doc/{package}/copyright", folder / f"{package}.txt")


def repair(wheel: str, folder: str) -> int:
    """auditwheel counts on the system for the X11 libraries that Cairo needs, and a server or a
    container has none. It has no flag for that, so it gets a stricter policy."""
    policy = importlib.import_module("auditwheel.policy")
    libc = importlib.import_module("auditwheel.libc").Libc.GLIBC
    levels = json.loads(policy._POLICY_JSON_MAP[libc].read_text())
    for level in levels:
        level["lib_whitelist"] = list(filter(RUNTIME.match, level["lib_whitelist"]))
    with tempfile.TemporaryDirectory() as name:
        policy._POLICY_JSON_MAP[libc] = pathlib.Path(name, "policy.json")
        policy._POLICY_JSON_MAP[libc].write_text(json.dumps(levels))
        # MPI must be the cluster's own, and only the plug-in for it needs one.
        sys.argv = ["auditwheel", "repair", "--exclude", "libmpi*", "--wheel-dir", folder, wheel]
        return int(importlib.import_module("auditwheel.main").main() or 0)


if __name__ == "__main__":
    if sys.argv[1] == "licences":
        copy_licences(pathlib.Path(sys.argv[2]))
    else:
        sys.exit(repair(*sys.argv[2:4]))
