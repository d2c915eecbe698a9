"""The `shoal` command. It stands outside the package, so that it starts without NumPy."""

import importlib.util
import os
import signal
import sys


def main() -> None:
    package = importlib.util.find_spec("shoal")
    if package is None or package.origin is None:
        sys.exit("error: the package shoal is missing. Install shoal-dynamics again.")
    program = os.path.join(os.path.dirname(package.origin), "bin", "shoal")
    # The program looks there for a compiler and NVRTC that pip has installed.
    os.environ["SHOAL_PACKAGES"] = ":".join(sys.path)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and exec would keep that.
    os.execv(program, ["shoal", *sys.argv[1:]])
