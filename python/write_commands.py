"""Writes shoal/_commands.py and its stub from the flags that the library declares.

Usage: write_commands.py FOLDER, where FOLDER holds the module _core and gets the two files.
"""

import importlib
import pathlib
import re
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

HEAD = '''"""One function for each command. The build writes this file from the library's flags."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import xarray

from . import _calls
from ._flags import Cases, Number, Numbers, Path, Texts, Value, Whole
from ._model import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

'''

STUDY = """
Numbers may also be text, such as "8/3". A flag that takes NAME=VALUE takes a dict, whose values
may be arrays, and a repeatable flag takes a list. Bad input raises ValueError."""


class Flag(Protocol):
    name: str
    value: str
    help: str
    repeatable: bool


def annotation_of(flag: Flag) -> str:
    """By the form of its value, as --help shows it."""
    form = flag.value
    if not form:
        return "bool"
    if form == "FILE.csv":
        return "Path | Cases"
    if form.startswith("FILE"):
        return "Path"
    if flag.repeatable and form.startswith('"') and "," in form:
        return "str | Mapping[str, Value] | Sequence[str | Mapping[str, Value]]"
    if flag.repeatable:
        return "Mapping[str, Value] | Texts" if re.search(r"=|:", form) else "Texts"
    if form in ("N", "K", "S"):
        return "Whole"
    if form in ("T", "EPS", "STEP", "SECONDS", "PERIOD"):
        return "Number"
    if re.fullmatch(r"NAME1,NAME2|a,c", form):
        return "Texts"
    return "Numbers" if re.search(r"[,:]|WxH", form) else "str"


def keyword_of(flag: Flag) -> str:
    return flag.name.replace("-", "_")


def entry(name: str, text: str) -> str:
    text = re.sub(r"--([a-z][a-z-]*)", lambda flag: f"`{flag[1].replace('-', '_')}`", text)
    return f"{name}\n" + textwrap.fill(text, 92, initial_indent=" " * 4, subsequent_indent=" " * 4)


def help_of(flag: Flag) -> str:
    if flag.name == "output":
        return "The file to write, which makes the run resumable. Without it, nothing is written."
    form = f" As text: {flag.value}" if re.search(r"[=:,|]|WxH", flag.value) else ""
    return f"{flag.help}.{form}"


@dataclass
class Function:
    name: str
    about: str
    first: str  # The positional parameter, with its type.
    own: dict[str, str]  # The keywords that are no flags, with their types.
    entries: list[str]  # The docstring's entries for both.
    flags: Sequence[Flag]
    gives: str
    call: str

    def text(self, is_stub: bool) -> str:
        types = self.own | {keyword_of(flag): annotation_of(flag) for flag in self.flags}
        parameters = [self.first] + ([] if self.first.startswith("*") else ["*"])
        default = "..." if is_stub else "None"
        parameters += [f"{name}: {kind} | None = {default}" for name, kind in types.items()]
        entries = self.entries + [entry(keyword_of(flag), help_of(flag)) for flag in self.flags]
        doc = "\n".join([self.about, "", "Parameters", "----------", *entries])
        doc = doc.replace("\\", "\\\\").replace('"""', '\\"\\"\\"')
        body = "" if is_stub else f"return _calls.{self.call}\n"
        return (
            ("" if is_stub else "@_calls.suggests_keywords\n")
            + f"def {self.name}(\n"
            + "".join(f"    {parameter},\n" for parameter in parameters)
            + f") -> {self.gives}:\n"
            + textwrap.indent(f'"""{doc}\n"""\n{body}', " " * 4)
        )


def functions() -> list[Function]:
    core = importlib.import_module("_core")
    studies = [
        Function(
            command.name,
            f"{command.summary}.\n{STUDY}\n\nOn the command line: {command.example}",
            "model: Model | Path",
            {},
            [entry("model", "A Model, a .toml or .ode file, or a name from models().")],
            command.flags,
            "xarray.Dataset",
            f'study("{command.name}", model, locals())',
        )
        for command in core.commands()
    ]
    resume = Function(
        "resume",
        "Finish a run that was stopped or killed, and return its result.",
        "file: Path",
        {},
        [entry("file", "What the run was given as `output`.")],
        core.resume_flags(),
        "xarray.Dataset",
        "resume(file, locals())",
    )
    plot = Function(
        "plot",
        "Draw results with matplotlib, as the command line would, and return the figure.",
        "*results: xarray.Dataset | Path | Sequence[xarray.Dataset | Path]",
        {"ax": "Axes | Sequence[Axes]", "output": "Path"},
        [
            entry("results", "A result or its file, or several to draw over each other."),
            entry(
                "ax",
                "Draw into these axes, one panel in each and from the first panel on. "
                "Choose other panels with `only`.",
            ),
            entry("output", "Also save the figure to this file."),
        ],
        core.plot_flags(),
        "Figure",
        "plot(results, ax, output, locals())",
    )
    return [*studies, resume, plot]


def main() -> None:
    folder = pathlib.Path(sys.argv[1])
    sys.path.insert(0, str(folder))
    every = functions()
    names = f"__all__ = {[function.name for function in every]}\n"
    for suffix in (".py", ".pyi"):
        texts = [function.text(is_stub=suffix == ".pyi") for function in every]
        (folder / f"_commands{suffix}").write_text(
            "\n\n".join([HEAD + names, *texts]), encoding="utf-8"
        )


if __name__ == "__main__":
    main()
