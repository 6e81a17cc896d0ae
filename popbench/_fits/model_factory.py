"""All that it takes to build a model, in a form that can travel to a worker."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from popbench._models.base import Model
from popbench._models.cohort_rates import Rates
from popbench._models.curve import Curve
from popbench._models.published import MadeElsewhere, Published, edition_at
from popbench._registry.registry import Registration
from popbench._windows.window import Window


@dataclass(frozen=True, eq=False)
class Choice:
    """One of the settings that a tuned model chooses among."""

    factory: ModelFactory
    parameters: Mapping[str, float]
    """What the result records if it is chosen."""


@dataclass(frozen=True, eq=False)
class ModelFactory:
    registration: Registration
    options: Mapping[str, Any] = field(default_factory=dict)
    """Constructor arguments. One that is itself a model is a `ModelFactory`."""
    fix: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    history: int | None = None
    members: tuple[ModelFactory, ...] = ()
    choices: tuple[Choice, ...] = ()
    """If there are any, the best of them is fitted in its place."""

    def build(self) -> Model:
        options = {
            n: v.build() if isinstance(v, ModelFactory) else v for n, v in self.options.items()
        }
        model: Model = self.registration.cls(**options)
        if isinstance(model, Curve):
            model.fix = {**model.fix, **self.fix}
            model.bounds = {**model.bounds, **self.bounds}
        return model

    def known_at(self, window: Window) -> ModelFactory:
        """Withhold from the options whatever was published after the window's origin."""
        data = window.past if self.made_elsewhere else None
        options = dict(self.options)
        for name, value in options.items():
            if isinstance(value, Published):
                options[name] = edition_at(value, window.origin, data)
            elif isinstance(value, Rates):
                known = value.known_at(window.origin.end, window.panel.kind)
                options[name] = known.for_places(window.past.series, window.past.name)
            elif isinstance(value, ModelFactory):
                options[name] = value.known_at(window)
        return replace(self, options=options)

    @property
    def made_elsewhere(self) -> bool:
        return issubclass(self.registration.cls, MadeElsewhere)

    @cached_property
    def has_assumptions(self) -> bool:
        """Whether it works from rates or figures that were given, and not from the past alone."""
        inner = [*self.members, *(v for v in self.options.values() if isinstance(v, ModelFactory))]
        given = any(isinstance(value, Published | Rates) for value in self.options.values())
        if given or any(factory.has_assumptions for factory in inner):
            return True
        with suppress(Exception):
            return self.build().follows_assumptions
        return False

    @property
    def registrations(self) -> list[Registration]:
        """Every class that this model is built from."""
        inner = [*self.members, *(v for v in self.options.values() if isinstance(v, ModelFactory))]
        return [
            self.registration,
            *(registration for factory in inner for registration in factory.registrations),
        ]
