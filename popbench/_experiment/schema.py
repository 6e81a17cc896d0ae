"""What an experiment may say. The JSON Schema for editors comes from these classes."""

from __future__ import annotations

import datetime as dt
import math
import numbers
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from popbench._tables.source import Breakdowns, Source, Text
from popbench._windows.kinds import MOST_HORIZON, When

MOST_ORIGINS = 500
DEFAULT_METRICS = ("mape", "medape", "malpe", "rmse")


def _when(value: object) -> When:
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    text = str(value).strip()
    if re.fullmatch(r"\d{1,4}(\.0)?", text):
        return int(float(text))
    if re.fullmatch(r"\d+(\.0)?", text):
        raise ValueError(
            f"{text} is beyond the limits: years run to 9999, and a projection reaches at most "
            f"{MOST_HORIZON} years after the data. Choose an earlier year."
        )
    if day := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)([ T]00:00(:00)?)?", text):
        try:
            return dt.date(*map(int, day.groups()[:3]))
        except ValueError:
            raise ValueError(f"{text} is not a day in the calendar. Correct the date.") from None
    raise ValueError(f"'{text}' is not a year or a date. Write it as 1990 or 1990-04-01.")


def _listed(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]


def _dates(value: object) -> list[Any]:
    dates = _listed(value)
    if len(dates) > MOST_ORIGINS:
        raise ValueError(f"{len(dates):,} dates are listed, and the limit is {MOST_ORIGINS}.")
    return dates


def _censuses(value: object) -> str | list[When]:
    if isinstance(value, str) and value in ("all", "alternate"):
        return value
    return [_when(date) for date in _dates(value)]


def _day(value: object) -> str:
    if found := re.fullmatch(r"(\d\d?)[-/](\d\d?)", str(value).strip()):
        with suppress(ValueError):
            return f"{dt.date(2001, int(found[1]), int(found[2])):%m-%d}"
    raise ValueError(
        f"'{value}' is not a day that every year has. Give the month and the day, as in 12-31."
    )


def _ages(value: object) -> object:
    return re.findall(r"[^\s,+]+", value) if isinstance(value, str) else _listed(value)


def _none_or_source(value: object) -> object:
    off = value is False or (isinstance(value, str) and value.lower() == "none")
    return "none" if off else value


def _ends(value: object) -> object:
    if isinstance(value, str) and (years := re.fullmatch(r"(\d{4}) ?[-–] ?(\d{4})", value)):
        return years.groups()
    if isinstance(value, numbers.Integral | dt.date):
        return value, value
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("give the first and the last year, as in [1960, 2000].")
    return value


def _limits(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("give a lower and an upper limit, as in [2e8, 9e8]; null means none.")
    return -math.inf if value[0] is None else value[0], math.inf if value[1] is None else value[1]


def _name_or_class(value: object) -> str | type[Any]:
    if isinstance(value, str | type):
        return value
    raise ValueError("give a name, such as linear.")


def _plugin(value: object) -> str:
    if isinstance(value, str | Path):
        return str(value)
    raise ValueError("give the path of a Python file.")


Date = Annotated[When, PlainValidator(_when), WithJsonSchema({"type": ["integer", "string"]})]
Dates = Annotated[list[Date], BeforeValidator(_dates, json_schema_input_type=Date | list[Date])]
Censuses = Annotated[
    Literal["all", "alternate"] | list[When],
    PlainValidator(_censuses, json_schema_input_type=Literal["all", "alternate"] | list[Date]),
]
Day = Annotated[str, PlainValidator(_day), WithJsonSchema({"type": "string"})]
Ages = Annotated[list[int], BeforeValidator(_ages, json_schema_input_type=str | list[int])]
Span = Annotated[
    tuple[Date, Date], BeforeValidator(_ends, json_schema_input_type=Date | tuple[Date, Date])
]
Years = Annotated[int, Field(ge=0, le=100_000)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Named = Annotated[
    str | type[Any], PlainValidator(_name_or_class), WithJsonSchema({"type": "string"})
]
Limits = Annotated[
    tuple[float, float],
    BeforeValidator(_limits),
    WithJsonSchema({"type": "array", "items": {"type": ["number", "null"]}, "minItems": 2}),
]


def _several(kind: Any, least: int = 1) -> Any:
    """Accept one item in place of a list."""
    items = Annotated[list[kind], Field(min_length=least or None)]
    return BeforeValidator(_listed, json_schema_input_type=kind | items)


class ModelSpec(BaseModel):
    """A model with its options, or forecasts made elsewhere. A list makes one entry per value."""

    model_config = ConfigDict(extra="allow", frozen=True)

    model: Named | None = Field(None, description="The name that `popbench models` lists.")
    label: Text | None = Field(None, description="What the leaderboard calls it.")
    history: Annotated[list[Years], _several(int)] | None = Field(
        None, min_length=1, description="Fit on this many years before the origin only."
    )
    fix: dict[str, Annotated[list[Finite], _several(float), Field(min_length=1)]] = Field(
        default_factory=dict, description="Parameters of a curve to hold at a value."
    )
    bounds: dict[str, Limits] = Field(
        default_factory=dict, description="A lower and an upper limit for parameters of a curve."
    )
    tune: bool | None = Field(
        None,
        description="Make one entry, which chooses among the lists' values before each origin.",
    )
    members: list[ModelSpec] | None = Field(
        None, min_length=1, description="The labels or models that an ensemble combines."
    )
    forecasts: Source | None = Field(None, description="A table of forecasts made elsewhere.")
    origin: int | None = Field(None, description="The last year of data behind `forecasts`.")

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping | cls) else {"model": given}


Models = Annotated[list[ModelSpec], Field(min_length=1), _several(ModelSpec)]


class Yardstick(BaseModel):
    """Someone else's projection, drawn beside the answer and never scored."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    forecasts: Source = Field(description="The table of projected figures.")
    label: Text | None = Field(None, description="Its name and edition.")

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, given: Any) -> Any:
        named = isinstance(given, cls) or (isinstance(given, Mapping) and "source" not in given)
        return given if named else {"forecasts": given}


class Task(BaseModel):
    """One question to put to the models."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: Text | None = Field(None, description="The task's name; by default its kind.")
    kind: Literal["forecast", "intercensal", "fit", "projection"]
    train: Span | None = Field(None, description="The first and last year that models see.")
    test: Span | None = Field(None, description="The first and last year that is scored.")
    origins: Dates | None = Field(None, description="The years to forecast from.")
    horizon: int | None = Field(
        None, ge=1, le=MOST_HORIZON, description="How many years after each origin are scored."
    )
    sample: int | None = Field(None, ge=1, description="Score at most this many series.")
    censuses: Censuses | None = Field(
        None, description="The only years that models see: a list, all, or alternate."
    )
    closure: bool | None = Field(None, description="Make the estimates meet every census.")
    postcensal: Source | None = Field(
        None, description="Earlier estimates, to be revised so that they meet the censuses."
    )
    to: Date | None = Field(None, description="The last year of a projection.")
    history: Years | None = Field(None, description="How many years before the origin models see.")
    on: Day | None = Field(None, description="The day of each year, as in 12-31. Else, mid-year.")
    control: Source | None = Field(
        None, description="Totals that the areas must add up to: a source, or a total in the data."
    )
    scenarios: bool | None = Field(None, description="Take every variant of the control table.")
    totals: bool | None = Field(None, description="Also add up the areas, with ranges.")
    whole_persons: bool | None = Field(None, description="Round the forecasts.")
    by: Breakdowns | None = Field(None, description="Replaces the experiment's by.")
    ages: Ages | None = Field(None, description="The lower bounds of age groups to report.")
    data: Source | None = Field(None, description="Replaces the experiment's data.")
    truth: Source | None = Field(None, description="Replaces the experiment's truth.")
    models: Models | None = Field(None, description="Replaces the experiment's models.")


class Experiment(BaseModel):
    """A popbench experiment: data, models, and the tasks to score them on."""

    model_config = ConfigDict(extra="forbid", frozen=True, title="popbench experiment")

    name: Text | None = Field(None, description="The title of the page.")
    description: Text = Field("", description="A sentence or two for the top of the page.")
    data: Source | None = Field(None, description="The table that models learn from.")
    truth: Source | None = Field(None, description="A second table, with the actual values.")
    by: Breakdowns | None = Field(None, description="The detail to keep: age, sex or both.")
    peers: Annotated[Source, BeforeValidator(_none_or_source)] | None = Field(
        None, description="Other places to back-test the models on, or none."
    )
    yardstick: Yardstick | None = Field(None, description="A projection to draw for comparison.")
    plugins: Annotated[list[Annotated[str, BeforeValidator(_plugin)]], _several(str, 0)] = Field(
        default_factory=list, description="Python files with models, metrics or readers."
    )
    models: Models | None = Field(None, description="The models to compare.")
    tasks: Annotated[list[Task], Field(min_length=1), _several(Task)]
    metrics: Annotated[list[Named], Field(min_length=1), _several(str)] = Field(
        list(DEFAULT_METRICS), description="The measures of error. The first one ranks."
    )
    seed: int = Field(0, ge=0, lt=2**32, description="Seeds everything that is random.")

    @model_validator(mode="before")
    @classmethod
    def _drop_blanks_and_anchors(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            raise ValueError("this is not an experiment. It needs the keys data, models and tasks.")
        return {k: v for k, v in given.items() if v is not None and not str(k).startswith("x-")}


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema, which also admits the short forms of a source and a model."""
    schema = Experiment.model_json_schema()
    for name in ("Source", "ModelSpec", "Yardstick"):
        schema["$defs"][name] = {"anyOf": [{"type": "string"}, schema["$defs"][name]]}
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | schema | {"patternProperties": {"^x-": {}}}
