"""Models that are not a fitted formula: of one series, of a whole panel, or of other models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from numpy.typing import ArrayLike

from popbench._core.arrays import Floats
from popbench._core.notes import Note, Notes
from popbench._windows.panel import History, Panel

KINDS = ("forecast", "intercensal", "fit", "projection")
Remark = str | Note | Notes


@dataclass(frozen=True)
class Prediction:
    """A model's answer, when there is more to say than the populations.

    From a `PanelModel`, every array has one row (or one value) for each series.

    Examples
    --------
    >>> Prediction(p0 + slope * t, parameters={"p0": p0, "slope": slope})
    """

    population: ArrayLike
    """Persons at each date asked for. NaN is a failure; below zero is raised to zero."""
    intervals: Mapping[int, tuple[ArrayLike, ArrayLike]] = field(default_factory=dict)
    """The model's own lower and upper limits, under the keys 80 and 95."""
    parameters: Mapping[str, ArrayLike] = field(default_factory=dict)
    stderr: Mapping[str, ArrayLike] = field(default_factory=dict)
    fitted: ArrayLike | None = None
    """Persons at each observation. It gives the RSS, AIC, AICc and BIC."""
    n_parameters: int | None = None
    """How many parameters were estimated, if not all of `parameters`."""
    note: Remark | Sequence[Remark] = ""
    """A warning, a `Note`, or why the population is NaN. A `PanelModel` may give one a series."""
    skipped: ArrayLike = False
    """From a `PanelModel`: true for each series that it does not apply to."""
    cohorts: ArrayLike | None = None
    """Persons by date, sex and age, in the groups of the data. They are scaled to `population`."""
    paths: ArrayLike | None = None
    """Simulated futures, each shaped like `population`, with the draws on the first axis."""
    components: Mapping[str, ArrayLike] = field(default_factory=dict)
    """At each date, `births`, `deaths` and `net_migration` in the twelve months before it, with
    `tfr` and `life_expectancy`."""


class Model:
    """A model of one series at a time. Implement `predict`.

    The constructor's keyword arguments are the options that an experiment can set; their type
    annotations are checked. The class attributes declare what the model needs, and a series
    that falls short is skipped with the reason.

    Examples
    --------
    >>> class NoChange(Model):
    ...     name = "no_change"
    ...
    ...     def predict(self, history, years):
    ...         return np.full(len(years), history.population[-1])
    """

    name: ClassVar[str]
    equation: ClassVar[str] = ""
    citation: ClassVar[str] = ""
    original_citation: ClassVar[str] = ""
    """Where a classic model first appeared, if `citation` is a later paper that uses it."""

    kinds: ClassVar[Sequence[str]] = KINDS
    min_observations: int = 1
    needs_positive: bool = False
    needs_even_spacing: bool = False
    needs_columns: Sequence[str | tuple[str, ...]] = ()
    """Columns that must hold a value. Any one column of a tuple will do."""
    needs_rates: bool = False
    """It needs `Panel.rates`, such as total fertility."""
    needs_packages: ClassVar[Mapping[str, str]] = {}
    """Optional packages that must be installed, each with the command that installs it."""
    depends_on: ClassVar[Sequence[str]] = ()
    """Files beside the plugin, such as a script that it runs, whose change calls for a new fit."""
    follows_assumptions: bool = False
    """Its figures follow from rates that were given for the place, so it needs no past of its own.

    They are then never taken for a wild fit, nor tested on other places.
    """

    shift_invariant: ClassVar[bool] = True
    """Moving every date by some years moves the forecast with them."""
    scale_invariant: ClassVar[bool] = True
    """Multiplying every count multiplies the forecast."""
    widen_for_revision: ClassVar[bool] = False
    """Its own intervals take the last figures as final, so popbench widens them for revision."""
    projects_ages: ClassVar[bool] = False
    """It forecasts each group of age and sex, and does not just hold their last shares."""

    def predict(self, history: History, years: Floats) -> ArrayLike | Prediction:
        """Return the population at each of `years`. Raise `SkipSeries` or `FitFailed` if not."""
        raise NotImplementedError(f"{type(self).__name__} must define predict(history, years)")

    def forecast(self, panel: Panel, years: Floats) -> Floats:
        """Run this model from inside another, as popbench would. NaN marks a skip or a failure."""
        from popbench._models.guard import run_guarded

        return run_guarded(self, panel, years).forecast


class PanelModel(Model):
    """A model that sees every series at once, to pool them or to work on whole arrays.

    The panel holds only the series that meet the declared needs.

    Examples
    --------
    >>> class OnePercent(PanelModel):
    ...     name = "one_percent"
    ...
    ...     def predict_panel(self, panel, years):
    ...         ahead = years - panel.last_year[:, None]
    ...         return panel.last_population[:, None] * 1.01**ahead
    """

    pools_series: ClassVar[bool] = True
    """False if no series' forecast depends on another's, so that a huge table can be split.

    It is not inherited.
    """

    def predict_panel(self, panel: Panel, years: Floats) -> ArrayLike | Prediction:
        """Return an array shaped like `years`, which has a row for each series, padded with NaN."""
        raise NotImplementedError(f"{type(self).__name__} must define predict_panel(panel, years)")


class Combination(Model):
    """A model made from the forecasts of its `members`, an option that popbench supplies.

    Examples
    --------
    >>> class Highest(Combination):
    ...     name = "highest"
    ...
    ...     def merge(self, forecasts):
    ...         return forecasts.max(axis=0)
    """

    def merge(self, forecasts: Floats) -> ArrayLike:
        """Reduce the first axis, which has one entry per member. NaN marks a member's failure."""
        raise NotImplementedError(f"{type(self).__name__} must define merge(forecasts)")
