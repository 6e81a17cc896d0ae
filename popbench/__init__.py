"""Which population model should I trust for this place, and how far?

The names in `__all__` are the whole public interface. Each loads on first use, so that
`popbench --help` and a worker process import only what they need.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from popbench._check.api import check
    from popbench._errors import FitFailed, InputError, PopbenchError, SkipSeries
    from popbench._estimates.intercensal import intercensal
    from popbench._estimates.project import project
    from popbench._hooks import hookimpl
    from popbench._models.base import Combination, Model, PanelModel, Prediction
    from popbench._models.curve import Curve
    from popbench._models.published import Published
    from popbench._results.folder import read_result
    from popbench._results.result import Result
    from popbench._results.statsforecast import from_statsforecast
    from popbench._run import run
    from popbench._scores.metric import Metric, Points
    from popbench._tables.load import read_table
    from popbench._tables.reader import Reader
    from popbench._windows.panel import History, Panel

    __version__: str

__all__ = [
    "Combination",
    "Curve",
    "FitFailed",
    "History",
    "InputError",
    "Metric",
    "Model",
    "Panel",
    "PanelModel",
    "Points",
    "PopbenchError",
    "Prediction",
    "Published",
    "Reader",
    "Result",
    "SkipSeries",
    "check",
    "from_statsforecast",
    "hookimpl",
    "intercensal",
    "project",
    "read_result",
    "read_table",
    "run",
]

_HOMES = {
    "Combination": "_models.base",
    "Curve": "_models.curve",
    "FitFailed": "_errors",
    "History": "_windows.panel",
    "InputError": "_errors",
    "Metric": "_scores.metric",
    "Model": "_models.base",
    "Panel": "_windows.panel",
    "PanelModel": "_models.base",
    "Points": "_scores.metric",
    "PopbenchError": "_errors",
    "Prediction": "_models.base",
    "Published": "_models.published",
    "Reader": "_tables.reader",
    "Result": "_results.result",
    "SkipSeries": "_errors",
    "check": "_check.api",
    "from_statsforecast": "_results.statsforecast",
    "hookimpl": "_hooks",
    "intercensal": "_estimates.intercensal",
    "project": "_estimates.project",
    "read_result": "_results.folder",
    "read_table": "_tables.load",
    "run": "_run",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("popbench")
        if name not in _HOMES:
            raise AttributeError(f"module 'popbench' has no attribute '{name}'")
        return getattr(import_module(f"popbench.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
