"""`run.json`: what was run, on what, and what was decided. The figures are in the tables."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict

FORMAT_VERSION = 3

Command = Literal["run", "project", "intercensal"]
_Figure = Annotated[
    float | None, AfterValidator(lambda x: x if x is not None and math.isfinite(x) else None)
]
"""JSON has no NaN."""


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class SourceRecord(_Record):
    source: str
    sha256: str = ""
    notes: list[str] = []
    credit: str = ""
    edition: str = ""


class ModelRecord(_Record):
    name: str = ""
    options: dict[str, Any] = {}
    summary: str = ""
    equation: str = ""
    citation: str = ""
    original_citation: str = ""
    """Where a classic model comes from, if `citation` is a later paper that uses it."""
    origin: str = ""
    """The package or the file that it came from."""
    own_intervals: bool = False

    @property
    def is_built_in(self) -> bool:
        return self.origin.startswith("popbench ")


class MetricRecord(_Record):
    name: str
    summary: str = ""
    unit: str = ""
    best: float = 0.0
    title: str = ""
    abbreviation: str = ""
    signed: bool = False

    @property
    def coverage(self) -> float | None:
        """The level of the range whose coverage it measures, which is then its best score."""
        return self.best if self.unit == "%" and self.best else None

    @property
    def long_name(self) -> str:
        return self.title or self.name

    @property
    def short_name(self) -> str:
        return self.abbreviation or self.long_name


class OwnTests(_Record):
    """The back-tests on the table's own past that stand behind a recommendation."""

    tasks: list[str]
    places: int
    origins: list[int]
    horizon: int


class PeerTests(_Record):
    """The back-tests on other places that stand behind a recommendation."""

    table: str
    places: int
    origins: list[int]
    horizon: int


class Candidate(_Record):
    """A model that was weighed for a projection."""

    model: str
    own_error: _Figure = None
    peers_error: _Figure = None
    unstable: Literal["explodes", "collapses"] | None = None
    projected: bool = True


class AdviceRecord(_Record):
    recommended: str
    own_winner: str | None = None
    own: OwnTests | None = None
    by_age: bool = False
    own_weight: float = 0.0
    peers: PeerTests | None = None
    models: list[Candidate]
    """Best first."""

    def candidate(self, label: str) -> Candidate:
        return next(each for each in self.models if each.model == label)


class YardstickRecord(_Record):
    table: str
    label: str


class TaskRecord(_Record):
    name: str
    kind: Literal["forecast", "intercensal", "fit", "projection"]
    data: str
    truth: str
    """`data` and `truth` are keys of the run's `tables`."""
    baseline: str | None = None
    baseline_label: str | None = None
    """The baseline's label, if it is one of the task's models."""
    models: list[str]
    origins: list[int]
    train: list[list[int]]
    """The first and last year that the models saw, at each origin."""
    censuses: list[float] = []
    horizon: int | None = None
    series: int
    points: int
    """How many values each model was scored on."""
    ranked: bool
    resampled: str | None = None
    resampled_count: int = 0
    notes: list[str] = []
    origin_dates: list[str]
    day: str | None = None
    sexes: list[str] = []
    ages: list[int] = []
    asked_ages: list[int] = []
    closure: bool = False
    control: str | None = None
    scenario: str | None = None
    variant_of: str | None = None
    ranges: str | None = None
    """A sentence on what the ranges allow for."""
    advice: AdviceRecord | None = None
    yardstick: YardstickRecord | None = None


class Printed(_Record):
    """Which rows and columns `project` or `intercensal` printed."""

    totals: bool
    by: list[str]
    components: bool = False


class RunRecord(_Record):
    format_version: int = FORMAT_VERSION
    name: str
    description: str = ""
    created: str
    seed: int
    command: Command = "run"
    experiment: dict[str, Any]
    tables: dict[str, SourceRecord]
    tasks: list[TaskRecord]
    models: dict[str, ModelRecord]
    metrics: list[MetricRecord]
    versions: dict[str, str]
    plugins: dict[str, str]
    summary: list[str] = []
    printed: Printed | None = None
