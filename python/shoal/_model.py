"""Models."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, overload

from . import _core, _toml
from ._flags import Path, scalar_text
from ._keywords import suggests_keywords

Table = Mapping[str, Any]


def name_of(path: object, what: str) -> str:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"expected {what}, not {type(path).__name__}.")
    return scalar_text(path)


class Model:
    """A dynamical system. Each keyword is the table of that name in a model file.

    Only `state` and one of `equations`, `map` and `reactions` are required. Values are numbers,
    arrays, or expressions as text. A fault raises ValueError at once.

    Parameters
    ----------
    state
        The starting value of each variable, in the order of the results.
    parameters
        Their values, which may depend on other parameters.
    equations, map
        The time derivative, or the next value, of each variable.
    define, functions, outputs
        Named pieces; functions, as in {"f(x, a)": "x/(x + a)"}; and what `simulate` also records.
    noise, wiener, calculus
        Each variable's coefficient of noise; names for white noise within the equations; and
        "ito" or "stratonovich".
    reactions, events
        Lists of dicts, as in [{"rate": "b*N", "change": {"N": 1}}] and
        [{"when": "v >= 30", "set": {"v": "c"}}].
    bounds, angles, history
        As in {"N": {"lower": 0, "rule": "absorb"}}; the length of each angle's circle; and what
        each variable was before t = 0.
    tables
        Measured forcing: for each name a CSV file, a pandas Series, or a dict with x and y.
    cases, defaults, seeded, title
        Named cases; flags by their names; a parameter that takes the seed; and the heading of
        pictures.
    """

    @suggests_keywords
    def __init__(
        self,
        *,
        title: str | None = None,
        calculus: str | None = None,
        wiener: Sequence[str] | None = None,
        seeded: str | None = None,
        parameters: Table | None = None,
        state: Table | None = None,
        functions: Table | None = None,
        define: Table | None = None,
        equations: Table | None = None,
        map: Table | None = None,
        noise: Table | None = None,
        reactions: Sequence[Table] | None = None,
        bounds: Table | None = None,
        events: Sequence[Table] | None = None,
        angles: Table | None = None,
        history: Table | None = None,
        tables: Table | None = None,
        outputs: Table | None = None,
        cases: Table | None = None,
        defaults: Table | None = None,
    ) -> None:
        text = _toml.document({key: value for key, value in locals().items() if key != "self"})
        try:
            self._hold(_core.ModelFile.parse(text, "model"))
        except ValueError as error:
            # The message counts the lines of a text that the user has not seen.
            place = re.match(r"model:(\d+):", str(error))
            if place and hasattr(error, "add_note"):
                line = text.split("\n")[int(place[1]) - 1]
                error.add_note(f"Line {place[1]} of the model is: {line:.200}")
            raise

    def _hold(self, file: _core.ModelFile) -> None:
        self._file = file
        self._kind = file.kind()
        self._path = os.path.abspath(file.name())  # The files that it names lie beside this.

    @classmethod
    def _of(cls, file: _core.ModelFile) -> Model:
        model = cls.__new__(cls)
        model._hold(file)
        return model

    @classmethod
    def load(cls, file_or_name: Path) -> Model:
        """Read a .toml or .ode file, or take a built-in model by its name."""
        return cls._of(_core.ModelFile.load(name_of(file_or_name, "a file or a name")))

    @classmethod
    def parse(cls, text: str, name: str = "model") -> Model:
        """Read the text of a model file. It is XPPAUT's if it looks so, or `name` ends in .ode."""
        if not isinstance(text, str):
            raise ValueError(f"expected a model's text, not {type(text).__name__}. Try Model.load.")
        if name == "model" and re.search(r"^[ \t]*(\w+'\s*=|d\w+/dt\s*=|done\s*$)", text, re.M):
            name = "model.ode"  # No model in TOML has such a line.
        return cls._of(_core.ModelFile.parse(text, name_of(name, "a name")))

    @property
    def title(self) -> str:
        return self._file.title()

    @property
    def kind(self) -> str:
        """Such as "ODE, 3 variables"."""
        return self._kind

    @property
    def text(self) -> str:
        """The model's file, which the command line takes too."""
        return self._file.text()

    @property
    def latex(self) -> str:
        """Its equations, starts and parameters, as an `aligned` environment."""
        return self._file.latex()

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<shoal.Model {self.title!r}: {self.kind}>"

    def _repr_latex_(self) -> str:
        return f"$$\n{self.latex}\n$$"

    def __reduce__(self) -> tuple[Callable[[str, str], Model], tuple[str, str]]:
        return type(self).parse, (self.text, self._path)


def file_of(model: object) -> _core.ModelFile:
    """A file is checked only together with the flags, as on the command line."""
    if isinstance(model, Model):
        return model._file
    name = name_of(model, "a Model, a file or the name of a built-in model")
    if "\n" in name:
        raise ValueError("this looks like the text of a model. Read it with Model.parse first.")
    return _core.ModelFile.load(name)


@overload
def models() -> dict[str, Model]: ...
@overload
def models(name: str) -> Model: ...
def models(name: str | None = None) -> dict[str, Model] | Model:
    """The built-in models by their names, or one of them. Printing a model shows its file."""
    if name is not None:
        return Model._of(_core.ModelFile.builtin(name_of(name, "a name")))
    return {own: models(own) for own in _core.ModelFile.builtin_names()}
