#!/usr/bin/python3
"""Reads the machine code that NVIDIA's compiler makes of each workload of `shoal check --speed`.

It needs no GPU, and the figures say nothing of speed. Each cell of the table gives the
registers, the bytes spilled, the occupancy, and the share of arithmetic in the loop over steps.
nvdisasm is taken from the PATH, or else installed from PyPI beside the program.
"""

import argparse
import os
import pathlib
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass

import tomllib

ROOT = pathlib.Path(__file__).resolve().parents[1]
# The most warps that a multiprocessor holds, from the CUDA programming guide's table.
MOST_WARPS = {"sm_80": 64, "sm_89": 48, "sm_90": 64}
ARITHMETIC = re.compile(r"(DADD|DMUL|DFMA|FADD|FMUL|FFMA|MUFU)\b")
DOUBLE = re.compile(r"(DADD|DMUL|DFMA|DSETP|DMNMX)\b|\S*\.F64|MUFU\.\w+64H")
ROUTINES = {
    "shoal_observe": "steps",
    "shoal_watch": "state alone",
    "shoal_stretch": "with tangents",
}


@dataclass
class Instruction:
    text: str  # Without its predicate.
    is_conditional: bool
    places: list[str]  # FILE:LINE, from the innermost function outwards.
    target: int | None = None


@dataclass
class Routine:
    name: str
    registers: int
    spilled: int
    loop: list[Instruction]
    doubles: int  # That every pass of the loop executes.

    def arithmetic(self) -> float:
        return sum(bool(ARITHMETIC.match(one.text)) for one in self.loop) / len(self.loop)

    def occupancy(self, architecture: str) -> float:
        """Each quarter of a multiprocessor has 16,384 registers, dealt out in eights a thread."""
        warps = 4 * (512 // (-(-self.registers // 8) * 8))
        return min(warps / MOST_WARPS[architecture], 1)


def find_nvdisasm(program: pathlib.Path) -> str:
    if found := shutil.which("nvdisasm"):
        return found
    home = program.resolve().parent / "nvdisasm"
    if not any(home.rglob("bin/nvdisasm")):
        subprocess.run(["/usr/bin/python3", "-m", "venv", home], check=True)
        subprocess.run([home / "bin/pip", "install", "-q", "nvidia-cuda-nvdisasm"], check=True)
    return str(next(home.rglob("bin/nvdisasm")))


def instructions_of(listing: str) -> list[Instruction]:
    code: list[Instruction] = []
    labels: dict[str, int] = {}
    places: list[str] = []
    is_new_place = True
    for line in listing.splitlines():
        if "//## File" in line:
            found = [f"{a}:{b}" for a, b in re.findall(r'([\w.]+)", line (\d+)', line)]
            places = found if is_new_place else places + found
            is_new_place = False
        elif label := re.match(r"(\.L_\w+):", line):
            labels[label[1]] = len(code)
        elif match := re.match(r"\s+/\*[0-9a-f]+\*/\s+(@!?\w+ )?(.*?) ?;", line):
            is_conditional = bool(match[1] or re.match(r"BRA\S* !?U?P", match[2]))
            code.append(Instruction(match[2], is_conditional, places))
            is_new_place = True
    for one in code:
        if one.text.startswith("BRA") and (label := re.search(r"\.L_\w+", one.text)):
            one.target = labels.get(label[0])
    return code


def step_loop(code: list[Instruction]) -> range:
    """The least loop around the most arithmetic that was inlined into the loop over steps."""
    source = (ROOT / "kernels/integrate/integrate.hpp").read_text().splitlines()
    place = f"integrate.hpp:{next(n for n, text in enumerate(source, 1) if 'path.step(' in text)}"
    loops = [
        range(one.target, end + 1)
        for end, one in enumerate(code)
        if one.target is not None and one.target <= end
    ]

    def merit(loop: range) -> tuple[int, int]:
        steps = [k for k in loop if place in code[k].places and ARITHMETIC.match(code[k].text)]
        return len(steps), -len(loop)

    return max(loops, key=merit)


def doubles_on_every_pass(code: list[Instruction], loop: range) -> int:
    """The fewest on any way through the loop, which leaves out those that locate an event."""
    least = {loop.start: 0}
    for k in loop:
        if k in least:
            one = code[k]
            count = least[k] + bool(DOUBLE.match(one.text) and not one.is_conditional)
            ends = one.text.startswith(("BRA", "EXIT")) and not one.is_conditional
            for after in [*([] if ends else [k + 1]), one.target or 0]:
                if after > k:
                    least[after] = min(least.get(after, count), count)
    # A loop that is entered in its middle counts them all.
    return least.get(loop.stop - 1, sum(bool(DOUBLE.match(code[k].text)) for k in loop))


def routines_of(program: pathlib.Path, words: list[str], architecture: str) -> Iterator[Routine]:
    with tempfile.TemporaryDirectory() as name:
        folder = pathlib.Path(name)
        subprocess.run(
            [program.resolve(), *words, "--dry-run", "--arch", architecture],
            cwd=ROOT / "host/check",
            env={**os.environ, "XDG_CACHE_HOME": name},
            check=True,
            stdout=subprocess.DEVNULL,
        )
        # An entry of the cache holds the compiler's log, the PTX and the cubin.
        log, _, cubin = next(folder.rglob("*.kernel")).read_bytes().split(b"\0", 2)
        (folder / "cubin").write_bytes(cubin)
        listing = subprocess.check_output(
            [find_nvdisasm(program), "-c", "-gi", folder / "cubin"], text=True
        )
    for symbol, title in ROUTINES.items():
        report = re.search(
            rf"properties for {symbol}\b.*?(\d+) bytes spill stores.*?Used (\d+) registers",
            log.decode(),
            re.S,
        )
        if report:
            code = instructions_of(listing.split(f"\n.text.{symbol}:")[1].split("\n.text.")[0])
            loop = step_loop(code)
            doubles = doubles_on_every_pass(code, loop)
            yield Routine(title, int(report[2]), int(report[1]), [code[k] for k in loop], doubles)


def workloads() -> Iterator[tuple[str, list[str]]]:
    table = tomllib.loads((ROOT / "host/check/speed.toml").read_text())
    for name, model, command, least, _, *flags in table["workloads"]:
        pairs = [f"--{flag}".replace("#", str(least)).split(" ", 1) for flag in flags]
        yield name, [command, model, *(word for pair in pairs for word in pair)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=pathlib.Path)
    parser.add_argument("--only", default="", metavar="TEXT", help="the workloads that hold this")
    flags = parser.parse_args()
    print(f"| workload | {' | '.join(MOST_WARPS)} |\n|---|{'---|' * len(MOST_WARPS)}")
    for name, words in workloads():
        if flags.only not in name:
            continue
        columns = [list(routines_of(flags.program, words, each)) for each in MOST_WARPS]
        for row in zip(*columns):
            cells = [
                f"{one.registers}, {one.spilled}, {one.occupancy(architecture):.0%},"
                f" {one.arithmetic():.0%} of {len(one.loop)}"
                + (f", {one.doubles} doubles" if "single" in words else "")
                for one, architecture in zip(row, MOST_WARPS)
            ]
            title = name + (f", {row[0].name}" if len(columns[0]) > 1 else "")
            print(f"| {title} | {' | '.join(cells).replace('%', ' %')} |", flush=True)


if __name__ == "__main__":
    main()
