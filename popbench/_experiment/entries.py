"""Resolves the models that an experiment lists into labelled factories, checking every option."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from popbench._core.errors import InputError, nearest
from popbench._core.serialize import serialize
from popbench._core.tracebacks import describe, source_path
from popbench._experiment.document import Document, Place
from popbench._experiment.grid import MOST_MODELS, Variant, expand, labels
from popbench._experiment.options import Option, options_of
from popbench._experiment.schema import ModelSpec
from popbench._experiment.sources import Sources
from popbench._experiment.validation import parse
from popbench._fits.model_factory import Choice, ModelFactory
from popbench._models.base import Combination, Model
from popbench._models.cohort_rates import Rates
from popbench._models.curve import Curve, parameter_names
from popbench._models.published import Published
from popbench._registry.registry import Registry
from popbench._tables.source import Source


@dataclass(frozen=True, eq=False)
class Entry:
    """A row of the leaderboard."""

    label: str
    factory: ModelFactory
    written: dict[str, Any]
    grid: str = ""
    """If it is one value of a list, the name that all of that list's entries begin with."""


class Entries:
    """The models of a whole experiment. A label means the same model in every task."""

    def __init__(
        self,
        lists: Mapping[Place, list[ModelSpec]],
        registry: Registry,
        sources: Sources,
        document: Document,
        by: Sequence[str] = (),
    ) -> None:
        """`by` is all the detail of age and sex that any task keeps."""
        self._by = by
        self._registry, self._sources, self._document = registry, sources, document
        self._variants: dict[str, Variant] = {}
        self._entries: dict[str, Entry] = {}
        self._resolving: list[Variant] = []
        expanded = {place: self._expand(specs, place) for place, specs in lists.items()}
        label_of = labels(variant for variants in expanded.values() for variant in variants)
        for variants in expanded.values():
            self._claim_labels(variants, label_of)
        self.at = {
            place: [self._entry(label_of[variant]) for variant in variants]
            for place, variants in expanded.items()
        }

    def _expand(self, specs: list[ModelSpec], place: Place) -> list[Variant]:
        variants: list[Variant] = []
        for index, spec in enumerate(specs):
            variants += expand(spec, (*place, index), self._registry, self._document)
            if len(variants) > MOST_MODELS:
                raise self._document.fault(place, f"list at most {MOST_MODELS:,} models.")
        return variants

    def _claim_labels(self, variants: list[Variant], label_of: Mapping[Variant, str]) -> None:
        listed = set()
        for variant in variants:
            label = label_of[variant]
            first = self._variants.setdefault(label, variant)
            if label in listed or first.identity != variant.identity:
                raise self._document.fault(
                    variant.place,
                    f"two models are labelled '{label}'; the other is at "
                    f"{self._document.locate(first.place)}. Remove one, or give it another label.",
                )
            listed.add(label)

    def _entry(self, label: str) -> Entry:
        if label not in self._entries:
            variant = self._variants[label]
            written = serialize(variant.spec)
            options = {
                key: value for key, value in written.items() if key not in ("model", "label")
            }
            if variant.spec.fix and not variant.choices:
                options["fix"] = {name: values[0] for name, values in variant.spec.fix.items()}
            if variant.spec.history and not variant.choices:
                options["history"] = variant.spec.history[0]
            grid = (variant.spec.label or variant.registration.cls.name) if variant.varied else ""
            self._entries[label] = Entry(label, self._factory(variant), options, grid)
        return self._entries[label]

    def _factory(self, variant: Variant) -> ModelFactory:
        spec, place, cls = variant.spec, variant.place, variant.registration.cls
        if variant.choices:
            choices = tuple(Choice(self._factory(v), v.as_parameters) for v in variant.choices)
            return replace(choices[0].factory, history=None, choices=choices)
        if variant in self._resolving:
            raise self._document.fault(place, "this model contains itself. Remove it from members.")
        self._resolving.append(variant)
        if issubclass(cls, Combination) != (spec.members is not None):
            remedy = "takes no members. Remove them"
            if not spec.members:
                remedy = (
                    "needs members. In an experiment, list them as in members: [linear, logistic]"
                )
            raise self._document.fault(place, f"{cls.name} {remedy}.")
        factory = ModelFactory(
            variant.registration,
            self._options(variant),
            fix={name: values[0] for name, values in spec.fix.items()},
            bounds=spec.bounds,
            history=spec.history[0] if spec.history else None,
            members=tuple(
                factory
                for index, member in enumerate(spec.members or [])
                for factory in self._inner(member, (*place, "members", index))
            ),
        )
        self._resolving.pop()
        try:
            model = factory.build()
            parameters = parameter_names(model) if isinstance(model, Curve) else None
        except Exception as error:
            cause = error if isinstance(error, ValueError) else describe(error, source_path(cls))
            raise self._document.fault(place, f"{cls.name} cannot be set up: {cause}") from error
        self._check_constraints(variant, parameters)
        return factory

    def _inner(self, spec: ModelSpec, place: Place) -> list[ModelFactory]:
        """Resolve a model inside another. A bare word may be the label of one in the experiment."""
        if serialize(spec).keys() == {"model"} and spec.model in self._variants:
            return [self._entry(str(spec.model)).factory]
        return [self._factory(v) for v in expand(spec, place, self._registry, self._document)]

    def _options(self, variant: Variant) -> dict[str, Any]:
        spec, place, cls = variant.spec, variant.place, variant.registration.cls
        if spec.forecasts:
            return {"table": self._sources.published(spec.forecasts, spec.origin, place, self._by)}
        if spec.origin is not None:
            raise self._document.fault((*place, "origin"), "origin goes with forecasts. Remove it.")
        given, options = spec.model_extra or {}, options_of(cls)
        for name in options.keys() - given.keys():
            if options[name].required:
                raise self._document.fault(place, f"{cls.name} needs the option {name}. Add it.")
        return {name: self.value(options[name], given[name], (*place, name)) for name in given}

    def value(self, option: Option, value: Any, place: Place) -> Any:
        """Turn an option as written into what the model takes: a model, a table or a value."""
        if option.takes(Model) and value is not None:
            factories = self._inner(parse(ModelSpec, value, self._document, place), place)
            one = factories[0]
            if len(factories) > 1 or one.choices or one.members or one.history is not None:
                raise self._document.fault(
                    place, f"{option.name} takes one model, without lists, members or history."
                )
            return one
        if option.takes(Published) and value is not None:
            keys = dict(value) if isinstance(value, Mapping) else {"source": value}
            origin = parse(ModelSpec, {"origin": keys.pop("origin", None)}, self._document, place)
            source = parse(Source, keys, self._document, place)
            return self._sources.published(source, origin.origin, place)
        if option.takes(Rates) and value is not None:
            return self._sources.rates(parse(Source, value, self._document, place), place)
        try:
            return option.checked(value)
        except InputError as error:
            raise self._document.fault(place, error) from error

    def _check_constraints(self, variant: Variant, parameters: tuple[str, ...] | None) -> None:
        spec, model = variant.spec, variant.registration.cls.name
        for key, names in (("fix", spec.fix), ("bounds", spec.bounds)):
            for name in names:
                low, high = spec.bounds.get(name, (-float("inf"), float("inf")))
                if parameters is None:
                    fault = f"{model} is not a fitted curve, so it takes no {key}. Remove it."
                elif name not in parameters:
                    fault = f"{model} has no parameter '{name}'. {nearest(name, parameters)}"
                elif not low < high:
                    fault = f"the bounds of {name} leave no room. Put the lower limit first."
                elif key == "fix" and not low <= spec.fix[name][0] <= high:
                    fault = f"{name} is fixed outside its bounds. Remove one of them."
                else:
                    continue
                raise self._document.fault((*variant.place, key, name), fault)
