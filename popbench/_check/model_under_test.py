"""A model under test: how to build it, run it on a sample, and tell a refusal from a fault."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from popbench._check import samples
from popbench._check.finding import Fault, place
from popbench._check.samples import Sample
from popbench._core.arrays import Bools, Floats
from popbench._core.errors import FitFailed, SkipSeries
from popbench._experiment.document import Document
from popbench._experiment.entries import Entries
from popbench._experiment.options import Option, options_of
from popbench._experiment.sources import Sources
from popbench._fits.combination import combine
from popbench._fits.model_factory import ModelFactory
from popbench._models.base import KINDS, Combination, Model, PanelModel, Prediction
from popbench._models.cohort_model import CohortModel
from popbench._models.cohort_rates import Rates
from popbench._models.curve import Curve
from popbench._models.guard import run_guarded
from popbench._models.needs import least_observations
from popbench._models.outcome import FAILED, OK, SKIPPED, Outcome
from popbench._models.published import Published
from popbench._registry.registry import FRAMEWORK, Registration, Registry
from popbench._windows.panel import History

_USUAL_LENGTH = 31


class _StandIn(Model):
    """Takes the place of a member, or of an option that is itself a model."""

    name = "stand-in"

    def __init__(self, pace: float = 1.0, min_observations: int = 1) -> None:
        self.pace, self.min_observations = pace, min_observations

    def predict(self, history: History, years: Floats) -> Floats:
        year, population = history.year, history.population
        slope = (population[-1] - population[0]) / ((year[-1] - year[0]) or 1.0)
        beyond = np.maximum(years - year[-1], 0.0)
        return np.asarray(np.interp(years, year, population) + self.pace * slope * beyond)


_STAND_IN = Registration(_StandIn, FRAMEWORK)
# They need different lengths, so that on a short series some members have no forecast.
_MEMBERS = tuple(
    ModelFactory(_STAND_IN, {"pace": pace, "min_observations": least})
    for pace, least in ((0.8, 1), (1.0, 2), (1.3, 3))
)


@dataclass(frozen=True)
class Trial:
    """What a model made of a sample."""

    sample: Sample
    outcome: Outcome
    explained: Bools
    """The series for which the model itself gave a reason, or a member had no forecast."""

    @property
    def answered(self) -> list[int]:
        return [int(row) for row in np.flatnonzero(self.outcome.status == OK)]

    @property
    def unexplained(self) -> list[int]:
        """The series on which the model crashed, or gave no usable forecast and no reason."""
        failed = (self.outcome.status == FAILED) & ~self.explained
        return [int(row) for row in np.flatnonzero(failed)]

    def account(self, row: int) -> str:
        panel = self.sample.panel
        task = "" if panel.kind == "forecast" else f" in a task of the kind {panel.kind}"
        return f"on {panel.series[row]}{task}: {self.outcome.message[row]}"


class ModelUnderTest:
    def __init__(
        self, registration: Registration, options: Mapping[str, Any], registry: Registry
    ) -> None:
        self.registration, self.cls = registration, registration.cls
        self._given, self._registry = options, registry

    @cached_property
    def model(self) -> Model:
        """An instance to read the declarations from."""
        return self.factory(Sample.of(samples.flat(samples.dates([1], 2)), "forecast")).build()

    @property
    def code(self) -> str:
        """Where the author's own code makes the forecast."""
        if self.cls.predict is Curve.predict:
            return f"{place(self.cls, 'formula', 'rate')} or {place(self.cls, 'guess')}"
        if issubclass(self.cls, CohortModel):
            return place(self.cls, "step", "predict_panel")
        return place(self.cls, "predict_panel", "merge", "predict")

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in KINDS if kind in self.model.kinds]

    @property
    def least(self) -> int:
        return least_observations(self.model)

    def dates(self, kind: str) -> Floats:
        """Annual dates, or five-yearly censuses, as many as the model needs."""
        if kind == "intercensal":
            return samples.dates([5], max(7, self.least))
        return samples.dates([1], max(_USUAL_LENGTH, self.least))

    @cached_property
    def usual(self) -> Trial:
        """The trial that the checks compare others with."""
        return self.ordinary(self.kinds[0])

    def ordinary(self, kind: str) -> Trial:
        """Run on growing series, or on shrinking ones if the model is only for those."""
        trial = self.run(Sample.of(samples.growing(self.dates(kind)), kind))
        if (trial.outcome.status == SKIPPED).all():
            other = self.run(Sample.of(samples.shrinking(self.dates(kind)), kind))
            return trial if (other.outcome.status == SKIPPED).all() else other
        return trial

    def run(self, sample: Sample, model: Model | None = None) -> Trial:
        """Run as an experiment does, with a new instance unless one is given."""
        of_rates = self.cls.needs_rates or (self.cls.follows_assumptions and self.cls.projects_ages)
        if (of_rates or issubclass(self.cls, CohortModel)) and sample.panel.cohorts is None:
            sample = sample.by_age()
        if of_rates:
            sample = sample.with_rates()
        factory, panel, years = self.factory(sample), sample.panel, sample.years
        if factory.members:
            members = [run_guarded(member.build(), panel, years) for member in factory.members]
            outcome = combine(factory, members, years, panel)
            lacking = np.any([member.status != OK for member in members], axis=0)
            return Trial(sample, outcome, lacking & [own.has("failed") for own in outcome.notes])
        model = model or factory.build()
        method = "predict_panel" if isinstance(model, PanelModel) else "predict"
        predict, reasons = getattr(model, method), []

        def recording_reasons(*arguments: Any) -> Any:
            try:
                answer = predict(*arguments)
            except (FitFailed, SkipSeries) as reason:
                reasons.append(str(reason) or "the fit failed")
                raise
            # A curve's notes are on its parameters, and are no reason for a NaN.
            if isinstance(answer, Prediction) and not isinstance(model, Curve):
                reasons.extend(filter(None, map(str, np.array(answer.note, dtype=object).flat)))
            return answer

        vars(model)[method] = recording_reasons
        try:
            outcome = run_guarded(model, panel, years)
        finally:
            del vars(model)[method]
        explained = [any(note.text in reasons for note in own) for own in outcome.notes]
        return Trial(sample, outcome, np.array(explained, dtype=bool))

    def factory(self, sample: Sample) -> ModelFactory:
        """Set the model up with the given options, and stand-ins for what can be made up."""
        options = dict(self._values)
        for name, option in options_of(self.cls).items():
            # The user's own table of forecasts has none for the made-up series.
            unusable = isinstance(options.get(name), Published)
            if unusable or (option.required and name not in options):
                options[name] = _made_up(option, sample)
        factory = ModelFactory(self.registration, options)
        if issubclass(self.cls, Combination):
            members = tuple(map(self._named, self._given.get("members", ())))
            return replace(factory, members=members or _MEMBERS)
        return replace(
            factory, fix=self._given.get("fix", {}), bounds=self._given.get("bounds", {})
        )

    @cached_property
    def _values(self) -> dict[str, Any]:
        """The given options, read as an experiment reads them."""
        document = Document({}, "--option")
        entries = Entries({}, self._registry, Sources(self._registry.readers, document), document)
        return {
            name: entries.value(option, self._given[name], ())
            for name, option in options_of(self.cls).items()
            if name in self._given
        }

    def _named(self, model: str | type[Model]) -> ModelFactory:
        return ModelFactory(self._registry.find("model", model))


def accepted_options(cls: type[Any]) -> list[str]:
    supplied = ["members"] * issubclass(cls, Combination) + ["fix", "bounds"] * issubclass(
        cls, Curve
    )
    return [*options_of(cls), *supplied] if issubclass(cls, Model) else []


def _made_up(option: Option, sample: Sample) -> Any:
    if option.takes(Model):
        return ModelFactory(_STAND_IN)
    if option.takes(Published):
        return sample.published()
    if option.takes(Rates):
        return samples.rates(option.name)
    raise Fault(
        f"it needs the option {option.name}. Give that a default in __init__, or check with "
        f"--option {option.name}=VALUE (in Python, options={{'{option.name}': VALUE}})."
    )
