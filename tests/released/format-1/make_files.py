"""Makes files.tar.xz with the program of commit 7a7b159, and prints the state of each stopped run.

A run is signalled as soon as its checkpoint shows the wanted state. If it has moved on by the time
it stops, it is tried again.
"""

import argparse
import os
import shutil
import signal
import subprocess
import tarfile
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import checkpoint
import h5py
from checkpoint import Ledger

HERE = Path(__file__).resolve().parent
NOT_COMPUTED = 3

State = Callable[[Ledger], bool]


def in_flight(ledger: Ledger) -> bool:
    return any(part.rows and (part.round or part.step) for part in ledger.parts.values())


def committed(pass_number: int, least: int, most: int) -> State:
    return lambda ledger: ledger.pass_number == pass_number and least <= ledger.committed <= most


def within(pass_number: int, least: int, most: int, *totals: str) -> State:
    """From `least` to `most` units are committed, these totals exist, and a tile is under way."""
    return lambda ledger: (
        committed(pass_number, least, most)(ledger)
        and all(ledger.totals.get(name) for name in totals)
        and in_flight(ledger)
    )


def out_of_order(ledger: Ledger) -> bool:
    waits = any(part.finished for part in ledger.parts.values())
    return ledger.committed > 0 and waits and in_flight(ledger)


@dataclass
class Stop:
    state: State
    flags: str
    kills: bool = False  # With SIGKILL, once the file has more cells than the checkpoint knows.
    replaces: str = ""  # The study whose result is there before.


@dataclass
class Study:
    line: str
    stops: dict[str, Stop]


LORENZ = "lorenz --vary rho=10:40:64"
PASSAGE = "passage oscillator.toml --until x>=2.5 --until x<=-2.5 --samples 8 --bins 8"
ENSEMBLE = "ensemble oscillator.toml --vary k=1,2,3 --paths 1024 --bins 8 --time 200"
STUDIES = {
    "simulate": Study(
        f"simulate {LORENZ} --time 10000 --samples 5",
        {"interrupted": Stop(within(0, 16, 40), "--tile 8")},
    ),
    "lyapunov": Study(
        f"lyapunov {LORENZ} --time 4000",
        {
            "interrupted": Stop(within(0, 16, 40), "--tile 8"),
            "killed": Stop(committed(0, 8, 40), "--tile 8 --checkpoint 0.06", kills=True),
            "forced": Stop(within(0, 16, 40), "--tile 8 --force", replaces="simulate"),
        },
    ),
    "follow": Study(
        "lyapunov lorenz --vary sigma=8:12:12 --vary rho=20:30:4 --follow rho:both --time 2000",
        {"interrupted": Stop(within(2, 8, 8, "end"), "--tile 8")},
    ),
    # Adaptive steps make the cells differ in cost, so that one thread overtakes the other.
    "orbit": Study(
        "orbit lorenz --vary rho=28,160,0.5,5,10,100,15,350 --method adaptive --dt 10 --time 8000"
        " --samples 8",
        {
            "interrupted": Stop(within(0, 2, 5), "--tile 1"),
            "out-of-order": Stop(out_of_order, "--tile 1 --threads 2"),
        },
    ),
    "basins": Study(
        "basins pendulum.toml --vary x=-40:40:24 --vary v=-2:2:16 --dt 0.002 --transient 40"
        " --time 40",
        {
            "first-search": Stop(within(0, 2, 6, "known"), "--tile 1"),
            "first-survey": Stop(within(1, 128, 320, "known", "unplaced", "scouts"), "--tile 16"),
            "second-search": Stop(within(2, 2, 30, "known", "news"), "--tile 1"),
            "second-survey": Stop(within(3, 16, 384, "known", "to do"), "--tile 8"),
        },
    ),
    "equilibria": Study(
        "equilibria lorenz --vary rho=0.5:30:48 --within x=-20:20 --within y=-20:20"
        " --within z=-5:40 --starts 2048 --roots 3",
        {"interrupted": Stop(committed(0, 8, 36), "--tile 1")},
    ),
    "ensemble": Study(
        f"{ENSEMBLE} --samples 4",
        {
            "pilot": Stop(within(0, 1, 2, "plans"), "--tile 256"),
            "interrupted": Stop(within(1, 5, 7, "sums", "products", "cloud"), "--tile 256"),
            "killed": Stop(committed(1, 5, 7), "--tile 256 --checkpoint 0.04", kills=True),
        },
    ),
    "spectrum": Study(
        f"{ENSEMBLE} --samples 16 --spectrum",
        {"interrupted": Stop(within(1, 5, 7, "sums", "waves"), "--tile 256")},
    ),
    "passage": Study(
        f"{PASSAGE} --vary k=0.3,0.4,0.5 --paths 1024 --time 200 --dt 0.002",
        {"interrupted": Stop(within(0, 1025, 2047, "met", "ended", "first"), "--tile 128")},
    ),
    # Beyond 65,536 paths, times go into sums. Most paths are censored, so that they compress.
    "passage-many": Study(
        f"{PASSAGE} --vary k=1,1.2 --paths 100000 --time 2",
        {"interrupted": Stop(within(0, 170_000, 199_999, "plan", "sums"), "--tile 4096")},
    ),
    "keep-paths": Study(
        f"{PASSAGE} --vary k=0.3,0.4,0.5 --paths 512 --time 200 --dt 0.001 --keep-paths",
        {"interrupted": Stop(within(0, 513, 1023, "met", "ended", "first"), "--tile 64")},
    ),
    "rare": Study(
        "passage oscillator.toml --until x>=4 --vary k=1,1.2,1.4 --rare --paths 128 --repeats 6"
        " --window 40 --samples 8",
        {"interrupted": Stop(within(0, 7, 11, "sums"), "--tile 128")},
    ),
    "exact": Study(
        "exact logistic --vary sigma=0.5:1.2:6",
        {"interrupted": Stop(committed(0, 1, 4), "--tile 1")},
    ),
    "exact-until": Study(
        "exact logistic --until X<=0.1 --vary sigma=0.5:1.2:6 --samples 8",
        {"interrupted": Stop(committed(0, 1, 4), "--tile 1")},
    ),
}


def command(program: Path, study: Study, flags: str = "") -> list[str]:
    words = [str(HERE / word) if word.endswith(".toml") else word for word in study.line.split()]
    return [str(program), *words, *flags.split(), "--quiet", "--no-plot", "-o", "result.h5"]


def ledger_in(folder: Path) -> Ledger | None:
    try:
        return checkpoint.decode((folder / "result.h5.checkpoint").read_bytes())
    except FileNotFoundError:
        return None


def cells_in(folder: Path) -> tuple[int, int]:
    """How many cells the file that is being written holds, and how many it has room for."""
    aside = folder / "result.h5.unfinished"
    with h5py.File(aside if aside.exists() else folder / "result.h5", "r", locking=False) as file:
        status = file["status"][()]
    return int((status != NOT_COMPUTED).sum()), int(status.size)


def try_stop(program: Path, study: Study, stop: Stop, folder: Path) -> bool:
    flags = stop.flags
    for name, value in {"--threads": "1", "--checkpoint": "0.001"}.items():
        flags += "" if name in flags else f" {name} {value}"
    with subprocess.Popen(
        command(program, study, flags), cwd=folder, stderr=subprocess.DEVNULL
    ) as run:
        seen = None
        while run.poll() is None and not ((seen := ledger_in(folder)) and stop.state(seen)):
            time.sleep(0.0005)
        if stop.kills and run.poll() is None:
            before = cells_in(folder)
            while run.poll() is None and cells_in(folder) == before:
                time.sleep(0.0005)
        run.send_signal(signal.SIGKILL if stop.kills else signal.SIGINT)
    ledger = ledger_in(folder)
    if run.returncode != (-signal.SIGKILL if stop.kills else 130) or not ledger or not seen:
        return False
    return stop.state(ledger) and (not stop.kills or ledger.committed == seen.committed)


def make_stopped(program: Path, study: Study, stop: Stop, folder: Path) -> None:
    for _ in range(40):
        folder.mkdir()
        if stop.replaces:
            shutil.copy(folder.parents[1] / stop.replaces / "finished" / "result.h5", folder)
        if try_stop(program, study, stop, folder):
            return
        shutil.rmtree(folder)
    raise SystemExit(f"{folder.parent.name}/{folder.name}: no run stopped in the wanted state.")


def make_blank(program: Path, study: Study, folder: Path) -> None:
    """A run that is stopped while it compiles leaves a result without a device or a checkpoint."""
    folder.mkdir()
    with tempfile.TemporaryDirectory() as cache:
        with subprocess.Popen(
            command(program, study),
            cwd=folder,
            env={**os.environ, "XDG_CACHE_HOME": cache},
            stderr=subprocess.DEVNULL,
        ) as run:
            time.sleep(0.3)
            run.send_signal(signal.SIGINT)
    with h5py.File(folder / "result.h5", "r") as file:
        if file.attrs["device"] != "none yet":
            raise SystemExit("the kernel was compiled before the run could be stopped.")


def describe(folder: Path) -> str:
    text = "{} of {} cells".format(*cells_in(folder))
    if ledger := ledger_in(folder):
        totals = {name: len(values) for name, values in ledger.totals.items() if values}
        parts = [
            f"{part.first}+{part.count} "
            + ("finished" if part.finished else f"at round {part.round}, step {part.step}")
            for part in ledger.parts.values()
        ]
        text += f"; pass {ledger.pass_number}, {ledger.committed} committed; {totals}; {parts}"
    return f"{folder.parent.name}/{folder.name}: {text}"


def pack(root: Path, archive: Path) -> None:
    with tarfile.open(archive, "w:xz") as tar:
        for path in sorted(root.glob("*/*/*")):
            entry = tarfile.TarInfo(str(path.relative_to(root)))  # Without owner or time.
            entry.size = path.stat().st_size
            with path.open("rb") as file:
                tar.addfile(entry, file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="shoal, built from commit 7a7b159")
    program = parser.parse_args().program.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        for name, study in STUDIES.items():
            finished = root / name / "finished"
            finished.mkdir(parents=True)
            subprocess.run(command(program, study, "--threads 1"), cwd=finished, check=True)
            for label, stop in study.stops.items():
                make_stopped(program, study, stop, root / name / label)
                print(describe(root / name / label), flush=True)
        make_blank(program, STUDIES["lyapunov"], root / "lyapunov" / "compiling")
        print(describe(root / "lyapunov" / "compiling"))
        pack(root, HERE / "files.tar.xz")


if __name__ == "__main__":
    main()
