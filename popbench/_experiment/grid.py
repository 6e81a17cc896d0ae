"""Expands the lists in a model's settings into one variant each, and gives every one a label."""

from __future__ import annotations

import difflib
import itertools
import json
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from popbench._core.errors import InputError, nearest
from popbench._core.serialize import serialize
from popbench._experiment.document import Document, Place
from popbench._experiment.options import options_of
from popbench._experiment.schema import ModelSpec
from popbench._models.published import MadeElsewhere
from popbench._registry.registry import FRAMEWORK, Registration, Registry

MOST_MODELS = 1_000


@dataclass(frozen=True, eq=False)
class Variant:
    """One entry of a grid: every list in `spec` now has a single value, unless it is tuned."""

    registration: Registration
    spec: ModelSpec
    place: Place
    varied: tuple[str, ...]
    choices: tuple[Variant, ...] = ()
    """The grid that a tuned entry chooses from."""

    @property
    def identity(self) -> tuple[Registration, object]:
        return self.registration, {
            **serialize(self.spec, distinct=True),
            "model": None,
            "label": None,
        }

    @property
    def settings(self) -> dict[str, str]:
        """Each setting as a label would show it."""
        spec = self.spec
        if self.choices:
            shown, varied = self.choices[0].settings, self.choices[0].varied
            return shown | dict.fromkeys(varied, "tuned")
        shown = {name: _brief(values[0]) for name, values in spec.fix.items()}
        shown |= {f"{name} bounds": _brief(list(limits)) for name, limits in spec.bounds.items()}
        shown |= {
            name: _brief(value)
            for name, value in serialize(spec).items()
            if name not in _SHOWN_APART
        }
        return shown

    @property
    def as_parameters(self) -> dict[str, float]:
        """The settings that vary. One that is no number is named with its value, and set to 1."""
        found, settings = {}, self.settings
        for name in self.varied:
            try:
                found[name] = float(settings[name])
            except ValueError:
                found[f"{name}={settings[name]}"] = 1.0
        return found


_SHOWN_APART = ("model", "label", "fix", "bounds", "tune")


def expand(spec: ModelSpec, place: Place, registry: Registry, document: Document) -> list[Variant]:
    registration = _registration(spec, place, registry, document)
    options = {} if spec.forecasts else options_of(registration.cls)
    given = spec.model_extra or {}
    for name in given.keys() - options.keys():
        raise document.fault(
            (*place, name),
            f"'{name}' is not an option of {registration.cls.name}. "
            + nearest(name, [*options, *ModelSpec.model_fields]),
        )
    axes: dict[tuple[str, str], list[Any]] = {("fix", n): values for n, values in spec.fix.items()}
    axes |= {("option", name): options[name].values(value) for name, value in given.items()}
    if spec.history:
        axes["option", "history"] = [[years] for years in spec.history]
    size = math.prod(map(len, axes.values()))
    if size > MOST_MODELS:
        raise document.fault(
            place,
            f"these lists make {size:,} models, and the limit is {MOST_MODELS:,}. Shorten them.",
        )
    varied = tuple(name for (_, name), values in axes.items() if len(values) > 1)
    variants = []
    for values in itertools.product(*axes.values()):
        chosen = list(zip(axes, values, strict=True))
        update = {name: value for (role, name), value in chosen if role == "option"}
        update["fix"] = {name: [value] for (role, name), value in chosen if role == "fix"}
        single = spec.model_copy(update={**update, "tune": None})
        variants.append(Variant(registration, single, place, varied))
    if not spec.tune:
        return variants
    if not varied:
        raise document.fault(
            (*place, "tune"), "there is nothing to tune. List some values, as in history: [10, 20]."
        )
    return [Variant(registration, spec, place, (), tuple(variants))]


def labels(variants: Iterable[Variant]) -> dict[Variant, str]:
    """Name each variant after its model, plus whatever sets it apart from its twins."""
    twins: dict[str, list[Variant]] = defaultdict(list)
    for variant in variants:
        twins[variant.registration.cls.name].append(variant)
    found = {}
    for name, same in twins.items():
        settings = [variant.settings for variant in same]
        common = set.intersection(*(set(shown.items()) for shown in settings))
        for variant, shown in zip(same, settings, strict=True):
            if variant.spec.label:
                apart = [(key, shown[key]) for key in variant.varied]
            else:
                apart = [item for item in shown.items() if item not in common]
            suffix = f" ({', '.join(f'{key}={value}' for key, value in apart)})" if apart else ""
            found[variant] = (variant.spec.label or name) + suffix
    return found


def _registration(
    spec: ModelSpec, place: Place, registry: Registry, document: Document
) -> Registration:
    if (spec.model is None) == (spec.forecasts is None):
        keys = ["model", "forecasts"]
        close = [k for k in spec.model_extra or {} if difflib.get_close_matches(k.casefold(), keys)]
        hint = f" {nearest(close[0], keys)}" if close else ""
        raise document.fault(
            place, f"give one of the keys model and forecasts, as in {{model: linear}}.{hint}"
        )
    if spec.model is None:
        return Registration(MadeElsewhere, FRAMEWORK)
    try:
        return registry.find("model", spec.model)
    except InputError as error:
        raise document.fault((*place, "model"), error) from error


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        if len(value) == 1 and value.keys() <= {"model", "source"}:
            return _brief(*value.values())
        return " ".join(f"{key}={_brief(item)}" for key, item in value.items())
    if isinstance(value, list):
        return _brief(value[0]) if len(value) == 1 else f"[{', '.join(map(_brief, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return json.dumps(value) if isinstance(value, bool | None) else str(value)
