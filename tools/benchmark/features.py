"""What shoal's own features cost, each against shoal without it."""

import shutil
import signal
import time

import numpy as np
from compiling import compiling
from runner import FOLDER, best, shoal, start
from sensitivity import measuring
from shares import shares, warps

GIVEN_TIMES = "--method adaptive --transient 200 --time 500"
MAP = f"lyapunov two-predators {GIVEN_TIMES} --vary d=0:0.15:512 --vary h=2.5:3.5:24"
UNDECIDED = 6


def deciding() -> None:
    run = shoal("lyapunov two-predators --vary d=0:0.15:1000 --vary h=2.5:3.5:1000", 2)
    print(
        f"  the 1000 x 1000 map: {run.whole:.0f} s in {run.megabytes:.0f} MB, with"
        f" {np.mean(run.data['regime'] == UNDECIDED):.3%} undecided"
    )


def sharing() -> None:
    """The runs take turns, so that a change in the machine's speed falls on all of them."""
    ways = {
        "one": (MAP, 1, ""),
        "two": (MAP, 2, ""),
        "followed": (MAP + " --follow h:up", 2, ""),
        "saving": (MAP + " --checkpoint 0.1", 2, ""),
    }
    if shutil.which("mpirun"):
        ways["ranks"] = (MAP, 2, "mpirun --allow-run-as-root --oversubscribe -n 2")
    rounds = [{name: shoal(*way).computing for name, way in ways.items()} for _ in range(5)]

    def ratio(name: str, power: int = 1) -> str:
        low, middle, high = np.percentile(
            [(times[name] / times["two"]) ** power for times in rounds], [0, 50, 100]
        )
        return f"{middle:.2f} ({low:.2f} to {high:.2f})"

    print(f"  two threads give {ratio('one')} times one")
    print(f"  a followed map takes {ratio('followed')} times an independent one")
    print(f"  a checkpoint every 0.1 s, in place of 10 s, takes {ratio('saving')} times as long")
    if "ranks" in ways:
        print(f"  two ranks reach {ratio('ranks', -1)} of two threads")


def basins() -> None:
    grid = "two-predators --dt 0.005 --set d=0.0296184 --set h=3.03025 --transient 200 --time 500"
    grid += " --vary y=0.02:0.5:500 --vary z=0.02:0.3:500"
    found, spectra = shoal(f"basins {grid}", 2), shoal(f"lyapunov {grid}", 2)
    same = found.data["regime"] == spectra.data["regime"]
    print(
        f"  500 x 500 basins: {found.computing:.0f} s,"
        f" {spectra.computing / found.computing:.1f} times faster than lyapunov, with"
        f" {np.mean(same):.2%} of the cells in the same class"
        f" ({np.mean(same[spectra.data['regime'] != UNDECIDED]):.2%} of those that it decides)"
    )


def scaling() -> None:
    for command in (
        "lyapunov henon --transient 0 --time 100 --vary a=1:1.4:{} --vary b=0:0.3:1000",
        "basins henon --set a=0.3 --time 200 --vary x=-1:1:{} --vary y=-1:1:1000",
    ):
        shoal(command.format(1000) + " --tile 4096", 2, read=False)  # Compiles it.
        # Five small runs on each side of the large one see the machine as that does.
        runs = [shoal(command.format(n), 2, read=False) for n in [*[1000] * 5, 10000, *[1000] * 5]]
        large = runs.pop(5)
        print(
            f"  {command.split()[0]}: 1e7 cells take {large.whole:.1f} s,"
            f" {large.whole / np.mean([run.whole for run in runs]):.1f} times 1e6,"
            f" in {large.megabytes:.0f} MB"
        )
    refused = shoal("simulate lorenz --vary rho=1:2:1e7:log --samples 2e7", status=2)
    print(f"  refusing a result of 4.8 PB: {refused.whole:.2f} s in {refused.megabytes:.0f} MB")


def stop_after(arguments: str, seconds: float, how: signal.Signals) -> float:
    """How long a run takes to end after a signal."""
    for path in FOLDER.glob("r.h5*"):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    process = start(arguments, 2)
    time.sleep(seconds)
    began = time.perf_counter()
    process.send_signal(how)
    if process.wait() not in (130, -signal.SIGKILL):
        raise RuntimeError(f"shoal {arguments} was not running after {seconds} s")
    return time.perf_counter() - began


def stopping() -> None:
    studies = (
        "simulate lorenz --vary rho=20:40:1e5 --time 1e4",
        "lyapunov two-predators --vary d=0:0.15:1000 --vary h=2.5:3.5:1000",
        "orbit food-supply --vary lambda=0.01:0.1:1000 --vary kappa=0.01:0.02:100",
        "basins two-predators --vary y=0.02:0.5:500 --vary z=0.02:0.3:500",
        "equilibria holling --vary H=0.4:1:1000 --vary p=0.1:0.5:1000",
        "ensemble holling --paths 1e7 --spectrum",
        "passage logistic --until X<=0.1 --paths 1e8",
        "passage logistic --until X<=0.1 --rare --repeats 100",
        "exact logistic --until X<=0.1 --vary sigma=0.3:1:1000 --vary X=0.11:1:100",
    )
    waits = [stop_after(study, when, signal.SIGTERM) for study in studies for when in (0.7, 6)]
    print(f"  SIGTERM stops each analysis, compiling or computing, within {max(waits):.2f} s")

    # Its two tiles last for the whole run, so only their snapshots can save any work.
    study = "lyapunov lorenz --vary rho=20:40:32 --method rk4 --time "
    # A run of about 40 s is short enough that the machine's drift does not hide the loss.
    study += str(round(40 / shoal(study + "1e5", 2).computing) * 100000)
    calm = shoal(study, 2).whole
    when = min(29.5, 0.8 * calm)
    stop_after(study, when, signal.SIGKILL)
    lost = when + shoal("resume r.h5", 2).whole - calm
    print(f"  SIGKILL after {when:.1f} of {calm:.0f} s costs {lost:.0f} s")


def noise() -> None:
    many = shoal("ensemble holling --paths 1e8 --at 0.01", 2)
    print(f"  1e8 short paths: {many.computing:.1f} s in {many.megabytes:.0f} MB")
    waiting = shoal("passage logistic --until X<=0.1 --dt 0.01 --paths 1e5", 2)
    useful = waiting.data["mean_time"] * 1e5 / 0.01 / waiting.attributes["lane_steps"]
    print(f"  passage: {useful:.0%} of lane-steps are useful")
    rare = shoal("passage logistic --rare --until X<=0.1 --set X=0.2 --set sigma=sqrt(0.1)", 2)
    print(
        f"  rare: {rare.data['mean_time']:.4g} +- {rare.data['mean_time_error']:.2g} in"
        f" {rare.whole:.1f} s"
    )
    exact = best("exact logistic --until X<=0.1 --vary sigma=0.3:1:100 --vary X=0.11:1:100", 2)
    print(f"  100 x 100 exact moments: {exact.whole:.1f} s")


PARTS = (
    compiling,
    stopping,
    deciding,
    sharing,
    scaling,
    noise,
    basins,
    shares,
    warps,
    measuring,
)
