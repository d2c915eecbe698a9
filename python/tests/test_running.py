"""Ctrl-C, progress, threads and processes."""

import concurrent.futures
import multiprocessing
import os
import pty
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import shoal
from support import BUILD, DECAY, assert_same_bits, bits, python

# It would take hours.
ENDLESS = "shoal.simulate('lorenz', vary={'rho': '20:30:64'}, dt=0.001, time=1e8, at=[1e8]"


def interrupted(script, is_ready):
    """What a script prints on its terminal, once it has had Ctrl-C."""
    ours, theirs = pty.openpty()
    child = subprocess.Popen([sys.executable, "-c", script], stdout=theirs, stderr=theirs)
    os.close(theirs)
    printed = ""
    try:
        while not is_ready(printed):
            printed += os.read(ours, 4096).decode()
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == 0
        while True:
            printed += os.read(ours, 4096).decode()
    except OSError:  # The terminal is closed.
        return printed
    finally:
        child.kill()
        os.close(ours)


def test_ctrl_c_stops_a_run_and_leaves_python_working():
    printed = interrupted(
        "import os, shoal, threading\n"
        f"try: {ENDLESS})\n"
        "except KeyboardInterrupt: print('stopped', threading.active_count(), os.listdir())\n"
        "print(shoal.simulate('logistic-map', set={'x': 0.25, 'r': 2}, at=1).state.item())",
        lambda text: "steps/s" in text,
    )
    assert "\r[" in printed
    assert printed.endswith("\r\x1b[Kstopped 1 []\r\n0.375\r\n")


def test_an_interrupted_run_resumes_to_the_same_bits_while_it_is_open():
    study = (
        "shoal.simulate('lorenz', cases={'rho': numpy.linspace(20, 30, 8192)}, dt=0.001, time=100,"
        " samples=40, tile=64, threads=1, no_plot=True, x='time'"
    )
    printed = interrupted(
        "import numpy, shoal\n"
        f"try: {study}, output='run.h5')\n"
        "except KeyboardInterrupt as stop: print(stop)",
        lambda text: "steps/s" in text,
    )
    assert "shoal resume run.h5" in printed
    unfinished = shoal.open("run.h5")
    assert unfinished.finished == 0
    assert np.isnan(unfinished.state[-1]).all()
    with pytest.warns(shoal.ShoalWarning, match="alias|cycle"):
        resumed = shoal.resume("run.h5", threads=2, quiet=True)
        whole = eval(study + ", quiet=True)", {"shoal": shoal, "numpy": np})
    assert_same_bits(resumed, whole)


def test_python_may_end_while_a_thread_runs_a_study():
    script = (
        "import shoal, threading, time\n"
        f"threading.Thread(target=lambda: {ENDLESS}), daemon=True).start()\n"
        "while threading.active_count() < 3: time.sleep(0.01)"
    )
    assert python(script).stderr == ""


def test_other_threads_go_on_during_a_study():
    keywords = {"vary": {"rho": "20:30:64"}, "dt": 0.001, "time": 3000, "at": [3000]}
    thread = threading.Thread(target=shoal.simulate, args=["lorenz"], kwargs=keywords)
    thread.start()
    turns = 0
    while thread.is_alive():
        time.sleep(0.001)
        turns += any(own.name == "shoal" for own in threading.enumerate())
    assert turns > 20  # With the GIL held, this thread would get none.


def study(number, model=None):
    """Each has a kernel of its own or a file, so that any mix-up would show."""
    model = model or shoal.Model(state={"x": 1}, map={"x": f"x^{2 + number % 3} + {number % 3}"})
    output = f"{number}.h5" if number % 2 else None
    return shoal.simulate(model, set={"x": number}, at=1, threads=1, output=output)


def expected(number):
    return number ** (2 + number % 3) + number % 3


def test_threads_run_studies_side_by_side():
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        found = [result.state.item() for result in pool.map(study, range(60))]
    assert found == [expected(number) for number in range(60)]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_processes_run_studies_also_while_a_thread_does(start):
    model = shoal.Model(state={"x": 1}, map={"x": "x^2 + 0"})
    with concurrent.futures.ThreadPoolExecutor(1) as threads:
        others = threads.map(study, range(100, 130))
        with multiprocessing.get_context(start).Pool(2) as pool:
            results = pool.starmap_async(study, [(n, model) for n in range(8)]).get(120)
    assert [result.state.item() for result in results] == [n**2 for n in range(8)]
    assert [result.state.item() for result in others] == [expected(n) for n in range(100, 130)]


def test_the_bits_do_not_depend_on_the_callers_rounding():
    script = (
        "import ctypes, platform, shoal\n"
        f"model = shoal.Model(**{DECAY})\n"
        "upward = {'x86_64': 0x800, 'aarch64': 0x400000}[platform.machine()]\n"
        "ctypes.CDLL('libm.so.6').fesetround(upward)\n"
        "print(shoal.simulate(model, at=1).state.item().hex())"
    )
    own = shoal.simulate(shoal.Model(**DECAY), at=1).state.item()
    assert bits(float.fromhex(python(script).stdout)) == bits(own)


def test_repeated_studies_leave_nothing_open():
    model = shoal.Model(**DECAY)
    shoal.simulate(model, at=1)
    before = len(os.listdir("/proc/self/fd")), threading.active_count()
    for k in range(30):
        shoal.simulate(model, at=1, set={"k": k}, output="r.h5", force=True, no_plot=True)
    assert (len(os.listdir("/proc/self/fd")), threading.active_count()) == before


@pytest.mark.skipif(not (BUILD / "tests/stand-in/libcuda.so.1").exists(), reason="no CUDA")
def test_the_gpu_path_gives_the_same_bits_from_several_threads():
    script = (
        "import concurrent.futures, shoal\n"
        "def study(device):\n"
        "    grid = {'a': '1:1.4:40'}\n"
        "    result = shoal.lyapunov('henon', vary=grid, transient=100, time=100, device=device)\n"
        "    return result.device[:3], result.exponents.values.tobytes()\n"
        "found = list(concurrent.futures.ThreadPoolExecutor().map(study, ['cpu', 'gpu', 'gpu']))\n"
        "print(*(device for device, _ in found), len({values for _, values in found}))"
    )
    done = python(script, env=os.environ | {"LD_LIBRARY_PATH": str(BUILD / "tests/stand-in")})
    assert done.stdout == "cpu gpu gpu 1\n"
    assert "broken rule" not in done.stderr
