"""What shoal's own features cost, each against shoal without it."""

import shutil

import numpy as np
from runner import best, shoal

PREDATORS = "two-predators --method adaptive"
MAP = f"lyapunov {PREDATORS} --vary d=0:0.15:512 --vary h=2.5:3.5:24"


def measure() -> None:
    one, two = best(MAP).computing, best(MAP, 2).computing
    print(f"  two threads give {one / two:.2f} times one")
    print(
        f"  a followed map takes {best(MAP + ' --follow h:up', 2).computing / two:.2f}"
        " times an independent one"
    )
    saving = best(MAP + " --checkpoint 0.1", 2).computing
    print(f"  a checkpoint every 0.1 s, in place of 10 s, takes {saving / two:.3f} times as long")
    if shutil.which("mpirun"):
        ranks = best(MAP, 2, "mpirun --allow-run-as-root --oversubscribe -n 2").computing
        print(f"  two ranks reach {two / ranks:.0%} of two threads")

    grid = "two-predators --dt 0.01 --set d=0.0296184 --set h=3.03025"
    grid += " --vary y=0.02:0.5:500 --vary z=0.02:0.3:500"
    basins = shoal(f"basins {grid}", 2)
    spectra = shoal(f"lyapunov {grid} --transient 200 --time 500", 2)
    same = np.mean(basins.data["regime"] == spectra.data["regime"])
    decided = spectra.data["regime"] != 6
    print(
        f"  500 x 500 basins: {basins.computing:.0f} s,"
        f" {spectra.computing / basins.computing:.1f} times faster than"
        f" lyapunov, with {same:.2%} of the cells in the same class"
        f" ({np.mean((basins.data['regime'] == spectra.data['regime'])[decided]):.2%}"
        " of those that lyapunov decides)"
    )
    for command in (
        "simulate henon --at 100 --vary a=1:1.4:{} --vary b=0:0.3:1000",
        "basins henon --set a=0.3 --time 200 --vary x=-1:1:{} --vary y=-1:1:1000",
    ):
        small, large = (shoal(command.format(count), 2, read=False) for count in (1000, 10000))
        print(
            f"  {command.split()[0]}: 1e7 cells take"
            f" {large.computing / small.computing:.1f} times 1e6, in {large.megabytes:.0f} MB"
        )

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
    exact = shoal("exact logistic --until X<=0.1 --vary sigma=0.3:1:100 --vary X=0.11:1:100", 2)
    print(f"  100 x 100 exact moments: {exact.whole:.1f} s")
    fresh, cached = (
        shoal("lyapunov two-predators --transient 0 --time 0.1 --exponents 1").whole
        for _ in range(2)
    )
    print(f"  start-up: {fresh:.2f} s with a new model, {cached:.3f} s with a cached one")
