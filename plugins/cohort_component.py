"""The cohort-component method, from the user's own fertility, survival and net migration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from popbench import CohortModel, Model, Panel, Prediction, Pyramid, Rates, SkipSeries, hookimpl

from . import _schedules
from ._lines import Floats


class CohortComponent(CohortModel):
    """Each cohort survives, bears children and gains migrants, by your own tables.

    `fertility` has births a year for each woman. `survival` has the share of each group that is
    alive one group's width later (or `survival_years` later), with a row `birth` for the newborn.
    `migration` has net migrants a year; half arrive at the start of a step and half at its end.
    `sex_ratio` is boys born for each girl.
    """

    name = "cohort_component"
    equation = "P(t + n) = Leslie matrix · (P(t) + M / 2) + M / 2"
    citation = (
        "Preston, S. H., Heuveline, P. and Guillot, M. (2001). Demography: Measuring and Modeling "
        "Population Processes, chapter 6. Oxford: Blackwell."
    )
    min_observations = 1
    shift_invariant = False
    scale_invariant = False

    def __init__(
        self,
        fertility: Rates,
        survival: Rates,
        migration: Rates | None = None,
        sex_ratio: float = 1.05,
        survival_years: float | None = None,
    ) -> None:
        if not 0.5 <= sex_ratio <= 2:
            raise ValueError("sex_ratio is boys born for each girl, such as 1.05.")
        if survival_years is not None and not survival_years > 0:
            raise ValueError("survival_years must be above zero.")
        _schedules.check(fertility, survival, migration)
        self.fertility, self.survival, self.migration = fertility, survival, migration
        self.sex_ratio, self.survival_years = sex_ratio, survival_years
        self._emptied: set[str] = set()

    def step_years(self, past: Sequence[Pyramid]) -> float:
        return super().step_years(past[-1:])

    def step(self, now: Pyramid, years: float, past: Sequence[Pyramid]) -> Floats:
        middle = now.year + years / 2
        fertility = _schedules.fertility(self.fertility, now, middle)
        survival, newborn = _schedules.survival(
            self.survival, now, middle, years, self.survival_years
        )
        arrivals = _schedules.migrants(self.migration, now, middle) * years / 2

        start = self._with_migrants(now, now.persons, arrivals)
        end = replace(now, persons=start * survival).aged(years)
        women = (start[:, 0] + end[:, 0]) / 2 * (0.5 if now.sexes == ("both",) else 1.0)
        births = years * (fertility * women).sum(axis=1)
        girls = 1 / (1 + self.sex_ratio)
        of_sex = [{"female": girls, "male": 1 - girls}.get(sex, 1.0) for sex in now.sexes]
        of_age = np.diff(np.minimum([*now.ages, np.inf], years)) / years
        end += (births[:, None] * of_sex * newborn)[..., None] * of_age
        return self._with_migrants(now, end, arrivals)

    def _with_migrants(self, now: Pyramid, persons: Floats, arrivals: Floats) -> Floats:
        self._emptied.update(now.series[(persons + arrivals < 0).any(axis=(1, 2))])
        return np.maximum(persons + arrivals, 0.0)

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        tables = [t for t in (self.fertility, self.survival, self.migration) if t is not None]
        if panel.sexes == ("male",):
            raise SkipSeries("needs the women, to whom the births are related")
        if self.migration and len(panel) > 1 and "" in self.migration.series:
            raise SkipSeries(
                f"{self.migration.label} counts migrants, but not for which of the "
                f"{len(panel):,} places; add a column series"
            )
        self._emptied.clear()
        own = super().predict_panel(panel, years)
        notes, skipped = np.array(own.note, dtype=object), np.array(own.skipped)
        usual = notes == ""
        fertility, survival = (table.at(panel.series, panel.origin) for table in tables[:2])
        births = _schedules.total_fertility(self.fertility, fertility)
        life = _schedules.life_expectancy(self.survival, survival, self.survival_years)
        notes[usual] = _schedules.assumptions(tables, panel)
        if len(set(zip(births, life, strict=True))) == 1:
            notes[usual] += (
                f"; at the start the tables give {births[0]:.2f} births for each woman and a life "
                f"expectancy of {life[0]:.0f} years"
            )
        emptied = usual & np.array([code in self._emptied for code in panel.series])
        notes[emptied] += "; more people leave some groups than they hold, so those stop at zero"
        for table in tables:
            absent = np.isnan(table.at(panel.series, panel.origin)).any(axis=(1, 2))
            notes[absent] = (
                f"{table.label} has no figures for this series that were known by "
                f"{int(panel.origin)}"
            )
            skipped |= absent
        parameters = {"total_fertility": births, "life_expectancy": life}
        return replace(own, note=notes.tolist(), skipped=skipped, parameters=parameters)


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [CohortComponent]
