"""What came of running one model on some series, as arrays with a row for each."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from popbench._core.ages import regroup
from popbench._core.arrays import Bools, Floats, Ints, Texts
from popbench._core.notes import Note, Notes, info, warning
from popbench._windows.panel import Panel

STATUSES = ("ok", "failed", "skipped")
OK, FAILED, SKIPPED = range(3)
LEVELS = (80, 95)
LIMITS = tuple(f"{side}_{level}" for level in LEVELS for side in ("lo", "hi"))
FLOWS = ("births", "deaths", "net_migration")
COMPONENTS = (*FLOWS, "tfr", "life_expectancy")
AUTOCORRELATED = info(
    "autocorrelated", "the residuals are autocorrelated, so the standard errors are too small"
)


@dataclass
class Outcome:
    forecast: Floats
    status: Ints
    notes: Texts
    """The `Notes` of each series, with the reason for a failure or a skip."""
    n: Ints
    rss: Floats
    n_parameters: Floats
    """NaN where information criteria have no meaning, as for an exact fit."""
    durbin_watson: Floats
    """NaN for an exact fit, and where the model gives no fitted values."""
    limits: dict[str, Floats] = field(default_factory=dict)
    parameters: dict[str, Floats] = field(default_factory=dict)
    stderr: dict[str, Floats] = field(default_factory=dict)
    """Infinite for a parameter that the data do not identify."""
    fitted: Floats | None = None
    seconds: float = 0.0
    cohorts: Floats | None = None
    """By series, date, sex and age. None where the model projects totals only."""
    ages: tuple[int, ...] | None = None
    """The lower bounds of `cohorts`, once the table's groups have been split for delivery."""
    paths: Floats | None = None
    """By series, date and draw, in single precision since there are so many."""
    components: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def blank(cls, shape: tuple[int, ...], status: int = OK, reason: Note | str = "") -> Outcome:
        rows = shape[0]
        notes = np.empty(rows, dtype=object)
        notes.fill(Notes() + as_reason(status, reason))
        return cls(
            forecast=np.full(shape, np.nan),
            status=np.full(rows, status, dtype=np.int64),
            notes=notes,
            n=np.zeros(rows, dtype=np.int64),
            rss=np.full(rows, np.nan),
            n_parameters=np.full(rows, np.nan),
            durbin_watson=np.full(rows, np.nan),
        )

    @property
    def message(self) -> Texts:
        """Each series' notes as one text."""
        return np.array([notes.text for notes in self.notes], dtype=object)

    def place(self, rows: Ints, part: Outcome) -> None:
        """Copy in the outcome of some of the series."""
        for name in ("forecast", "status", "notes", "n", "rss", "n_parameters", "durbin_watson"):
            getattr(self, name)[rows] = getattr(part, name)
        for name in ("limits", "parameters", "stderr", "components"):
            whole = getattr(self, name)
            for key, values in getattr(part, name).items():
                if key not in whole:
                    whole[key] = np.full((len(self.n), *values.shape[1:]), np.nan)
                whole[key][rows] = values
        if part.fitted is not None:
            width = part.fitted.shape[1]
            if self.fitted is None or self.fitted.shape[1] < width:
                self.fitted = widened(self.fitted, (len(self.n), width))
            self.fitted[rows, -width:] = part.fitted
        if part.cohorts is not None:
            if self.cohorts is None:
                self.cohorts = np.full((len(self.n), *part.cohorts.shape[1:]), np.nan)
            self.cohorts[rows] = part.cohorts
        if part.paths is not None:
            if self.paths is None:
                self.paths = np.full((len(self.n), *part.paths.shape[1:]), np.nan, np.float32)
            self.paths[rows] = with_draws(part.paths, self.paths.shape[2])
        self.seconds += part.seconds

    def by_cohort(self, panel: Panel, ages: tuple[int, ...] | None = None) -> Floats:
        """Return `cohorts` in the table's groups, or `ages`. A model of totals holds its shares."""
        ages = ages or panel.ages
        if self.cohorts is not None:
            return regroup(self.cohorts, self.ages or panel.ages, ages)
        assert panel.cohorts is not None
        last = panel.cohorts[:, -1]
        total = last.sum(axis=(1, 2), keepdims=True)
        shares = np.divide(last, total, out=np.full_like(last, 1 / last[0].size), where=total > 0)
        return self.forecast[..., None, None] * regroup(shares, panel.ages, ages)[:, None]

    def scale(self, factor: Floats) -> None:
        """Multiply each forecast, with its limits, groups, paths and flows."""
        self.forecast = self.forecast * factor
        self.limits = {name: limit * factor for name, limit in self.limits.items()}
        if self.cohorts is not None:
            self.cohorts = self.cohorts * factor[..., None, None]
        if self.paths is not None:
            self.paths = self.paths * factor[..., None].astype(np.float32)
        self.components = {
            name: values * factor if name in FLOWS else values
            for name, values in self.components.items()
        }

    def add_note(self, rows: Ints, note: Note) -> None:
        self.notes[rows] += np.array(note, dtype=object)

    def set_status(self, rows: Ints | list[int], status: int, reason: Note | str) -> None:
        """Mark series as failed or skipped. The reason replaces their other notes."""
        self.status[rows] = status
        self.notes[rows] = np.array([Notes() + as_reason(status, reason)], dtype=object)

    def criteria(self) -> dict[str, Floats]:
        """Return AIC and BIC by lmfit's formulas, and AIC corrected for small samples."""
        n, k = self.n, self.n_parameters
        with np.errstate(all="ignore"):
            deviance = n * np.log(self.rss / n)
            aic = deviance + 2 * k
            aicc = np.where(n > k + 1, aic + 2 * k * (k + 1) / (n - k - 1), np.nan)
            return {"aic": aic, "bic": deviance + k * np.log(n), "aicc": aicc}


def limits_of(paths: Floats) -> dict[str, Floats]:
    """Return the limits that hold the middle of the draws, which are on the last axis."""
    shares = [0.5 + side * level / 200 for level in LEVELS for side in (-1, 1)]
    return dict(zip(LIMITS, np.quantile(paths, shares, axis=-1).astype(float), strict=True))


def with_draws(paths: Floats, draws: int) -> Floats:
    """Repeat or drop draws, so that all series have as many."""
    return paths if paths.shape[-1] == draws else paths[..., np.arange(draws) % paths.shape[-1]]


def as_reason(status: int, reason: Note | str) -> Note | str:
    if isinstance(reason, Note) or not reason:
        return reason
    return warning("skipped", reason) if status == SKIPPED else warning("failed", reason)


def is_autocorrelated(durbin_watson: Floats, n: Ints) -> Bools:
    # Independent residuals give a statistic of about 2, with a standard deviation of 2 / √n. The
    # one-sided 5% point of that normal distribution lies between Durbin and Watson's two bounds.
    return np.asarray(durbin_watson < 2 - 1.645 * 2 / np.sqrt(np.maximum(n, 1)))


def widened(values: Floats | None, shape: tuple[int, int]) -> Floats:
    """Pad on the left, as a panel is padded."""
    wide = np.full(shape, np.nan)
    if values is not None:
        wide[:, -values.shape[1] :] = values
    return wide
