"""Millions of trajectories of a small dynamical system, at once.

    model = shoal.Model(state={"x": 0.1, "y": 0.1}, parameters={"a": 1.4, "b": 0.3},
                        map={"x": "1 - a*x^2 + y", "y": "b*x"})
    result = shoal.lyapunov(model, vary={"a": numpy.linspace(1, 1.4, 200)})
    figure = shoal.plot(result)

There is one function for each command, and one keyword for each flag. Results are xarray Datasets.
"""

from . import _commands, _core
from ._commands import *  # noqa: F403
from ._model import Model, models
from ._results import open as open
from ._running import ShoalWarning
from ._tools import check, convert, devices, show

__version__: str = _core.version()
# A star import of `open` would hide Python's own.
__all__ = ["Model", "ShoalWarning", "check", "convert", "devices", "models", "show"]
__all__ += _commands.__all__

# Help and pickles then name them as users do.
for _name in [*__all__, "open"]:
    globals()[_name].__module__ = __name__
