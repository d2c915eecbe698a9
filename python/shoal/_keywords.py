"""Help with a misspelt keyword."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from . import _core

Given = ParamSpec("Given")
Gives = TypeVar("Gives")


class UnknownKeyword(TypeError, ValueError):
    """Python's TypeError for such a call, and shoal's ValueError for bad input."""


def suggests_keywords(function: Callable[Given, Gives]) -> Callable[Given, Gives]:
    known = [name for name in inspect.signature(function).parameters if name != "self"]
    called = function.__qualname__.removesuffix(".__init__")

    @functools.wraps(function)
    def checked(*values: Given.args, **keywords: Given.kwargs) -> Gives:
        for name in keywords:
            if name not in known:
                advice = _core.suggestion(name, known)
                if "set" in known and (len(name) < 3 or "Did you mean" not in advice):
                    advice = f" A parameter or a start goes in set={{'{name}': ...}}."
                raise UnknownKeyword(f"{called} has no keyword '{name}'.{advice}")
        return function(*values, **keywords)

    return checked
