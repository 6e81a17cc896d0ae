"""Which population model should I trust for this place, and how far?

The names in `__all__` are the whole public interface. Each loads on first use, so that
`popbench --help` and a worker process import only what they need.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from popbench._api.compare import compare
    from popbench._api.intercensal import intercensal
    from popbench._api.project import project
    from popbench._api.read_table import read_table
    from popbench._api.result import Result, read_result
    from popbench._api.run import run
    from popbench._check.api import check
    from popbench._core.errors import FitFailed, InputError, PopbenchError, SkipSeries
    from popbench._core.notes import Note
    from popbench._models.base import Combination, Model, PanelModel, Prediction
    from popbench._models.cohort_model import CohortModel
    from popbench._models.cohort_pyramid import Pyramid
    from popbench._models.cohort_rates import Rates
    from popbench._models.course import Course
    from popbench._models.curve import Curve
    from popbench._models.growth_law import GrowthLaw
    from popbench._models.metric import Metric, Points
    from popbench._models.published import Published
    from popbench._registry.hooks import hookimpl
    from popbench._results.statsforecast import from_statsforecast
    from popbench._tables.reader import Reader
    from popbench._windows.panel import History, Panel

    __version__: str

__all__ = [
    "CohortModel",
    "Combination",
    "Course",
    "Curve",
    "FitFailed",
    "GrowthLaw",
    "History",
    "InputError",
    "Metric",
    "Model",
    "Note",
    "Panel",
    "PanelModel",
    "Points",
    "PopbenchError",
    "Prediction",
    "Published",
    "Pyramid",
    "Rates",
    "Reader",
    "Result",
    "SkipSeries",
    "check",
    "compare",
    "from_statsforecast",
    "hookimpl",
    "intercensal",
    "project",
    "read_result",
    "read_table",
    "run",
]

_HOMES = {
    "CohortModel": "_models.cohort_model",
    "Combination": "_models.base",
    "Course": "_models.course",
    "Curve": "_models.curve",
    "FitFailed": "_core.errors",
    "GrowthLaw": "_models.growth_law",
    "History": "_windows.panel",
    "InputError": "_core.errors",
    "Metric": "_models.metric",
    "Model": "_models.base",
    "Note": "_core.notes",
    "Panel": "_windows.panel",
    "PanelModel": "_models.base",
    "Points": "_models.metric",
    "PopbenchError": "_core.errors",
    "Prediction": "_models.base",
    "Published": "_models.published",
    "Pyramid": "_models.cohort_pyramid",
    "Rates": "_models.cohort_rates",
    "Reader": "_tables.reader",
    "Result": "_api.result",
    "SkipSeries": "_core.errors",
    "check": "_check.api",
    "compare": "_api.compare",
    "from_statsforecast": "_results.statsforecast",
    "hookimpl": "_registry.hooks",
    "intercensal": "_api.intercensal",
    "project": "_api.project",
    "read_result": "_api.result",
    "read_table": "_api.read_table",
    "run": "_api.run",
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
