"""Checks that a model can be built, and that what it declares makes sense."""

from __future__ import annotations

import difflib
import inspect
from importlib.util import find_spec

from popbench._check.finding import Fault, NotChecked, place
from popbench._check.model_under_test import ModelUnderTest
from popbench._core.errors import nearest
from popbench._models.base import KINDS, Combination, Model, PanelModel
from popbench._models.cohort_model import CohortModel
from popbench._models.curve import Curve, parameter_names
from popbench._models.growth_law import GrowthLaw
from popbench._models.needs import column_choices
from popbench._windows.observed import COVARIATES

_METHODS = {
    GrowthLaw: ("rate(self, t, p, ...)", "guess(self, t, y)"),
    Curve: ("formula(self, t, ...)", "guess(self, t, y)"),
    CohortModel: ("step(self, now, years, past)",),
    PanelModel: ("predict_panel(self, panel, years)",),
    Combination: ("merge(self, forecasts)",),
    Model: ("predict(self, history, years)",),
}


def setup(under_test: ModelUnderTest) -> None:
    cls = under_test.cls
    for package, command in cls.needs_packages.items():
        if find_spec(package) is None:
            raise NotChecked(f"it needs the package {package}; install it with: {command}")
    base = next(base for base in _METHODS if issubclass(cls, base))
    for signature in _METHODS[base]:
        name = signature.partition("(")[0]
        if getattr(cls, name, None) is getattr(base, name, None):
            raise Fault(f"{cls.__name__} is a {base.__name__}, so add `def {signature}` to it.")
    _spelling(cls, base)
    _needs(under_test.model)
    if isinstance(under_test.model, Curve):
        _parameters(under_test.model)


def _spelling(cls: type[Model], base: type[Model]) -> None:
    """A misspelt declaration would otherwise be ignored without a word."""
    declarations = [name for name in dir(base) if not callable(getattr(base, name))]
    for name, value in vars(cls).items():
        meant = difflib.get_close_matches(name, declarations, n=1, cutoff=0.88)
        if meant and not (name.startswith("_") or name in declarations or callable(value)):
            raise Fault(
                f"popbench ignores {cls.__name__}.{name}. Did you mean '{meant[0]}'? If it is a "
                f"value of your own, call it _{name}."
            )


def _needs(model: Model) -> None:
    for name in ("kinds", "needs_columns"):
        if isinstance(value := getattr(model, name), str):
            raise Fault(f'{name} must be a list. Write {name} = ["{value}"].')
    if not model.kinds:
        raise Fault("kinds is empty, so the model would never run. Remove that line.")
    for kind in model.kinds:
        if kind not in KINDS:
            raise Fault(f"kinds has '{kind}', which is no kind of task. {nearest(kind, KINDS)}")
    for column in (name for choices in column_choices(model) for name in choices):
        if column not in COVARIATES:
            raise Fault(
                f"needs_columns has '{column}', which no table supplies. "
                f"{nearest(column, COVARIATES)}"
            )


def _parameters(curve: Curve) -> None:
    method = "rate" if isinstance(curve, GrowthLaw) else "formula"
    formula = place(type(curve), method)
    arguments = inspect.signature(getattr(curve, method)).parameters.values()
    if any(a.kind in (a.VAR_POSITIONAL, a.VAR_KEYWORD) for a in arguments):
        raise Fault(f"name each parameter in {formula}, without * or **.")
    names = parameter_names(curve)
    declared = {
        "fix": curve.fix,
        "bounds": curve.bounds,
        "capacity_parameter": filter(None, [curve.capacity_parameter]),
    }
    for declaration, named in declared.items():
        for name in named:
            if name not in names:
                raise Fault(
                    f"{declaration} has '{name}', which is no parameter of {formula}. "
                    f"{nearest(name, names)}"
                )
    for name, (low, high) in curve.bounds.items():
        if low is None or high is None or not low < high:
            raise Fault(f"write the bounds of {name} as (lower, upper), with np.inf for no limit.")
