"""All that it takes to build a model, in a form that can travel to a worker."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from popbench._models.base import Model
from popbench._models.curve import Curve
from popbench._models.published import MadeElsewhere, Published, edition_at
from popbench._plugins import Offer
from popbench._windows.window import Window


@dataclass(frozen=True, eq=False)
class Recipe:
    offer: Offer
    options: Mapping[str, Any] = field(default_factory=dict)
    """Constructor arguments. One that is itself a model is a `Recipe`."""
    fix: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    history: int | None = None
    members: tuple[Recipe, ...] = ()

    def build(self) -> Model:
        options = {n: v.build() if isinstance(v, Recipe) else v for n, v in self.options.items()}
        model: Model = self.offer.cls(**options)
        if isinstance(model, Curve):
            model.fix = {**model.fix, **self.fix}
            model.bounds = {**model.bounds, **self.bounds}
        return model

    def known_at(self, window: Window) -> Recipe:
        """Withhold from the options whatever was published after the window's origin."""
        data = window.past if self.offer.cls is MadeElsewhere else None
        options = dict(self.options)
        for name, value in options.items():
            if isinstance(value, Published):
                options[name] = edition_at(value, window.origin.year, data)
            elif isinstance(value, Recipe):
                options[name] = value.known_at(window)
        return replace(self, options=options)

    @property
    def offers(self) -> list[Offer]:
        """Every class that this model is built from."""
        inner = [*self.members, *(v for v in self.options.values() if isinstance(v, Recipe))]
        return [self.offer, *(offer for recipe in inner for offer in recipe.offers)]
