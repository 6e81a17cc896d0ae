"""Where a table comes from, and the options that settle how to read it."""

import datetime as dt
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from popbench._core.errors import nearest

FLOWS = ("births", "deaths", "net_migration")
RATES = ("birth_rate", "death_rate", "immigration_rate", "emigration_rate")
INTERVALS = ("lo_80", "hi_80", "lo_95", "hi_95")
MEASURES = ("population", *FLOWS, *RATES, *INTERVALS)
BREAKDOWNS = ("age", "sex")
DECIMAL_MARKS = {"point": ".", "comma": ",", None: None}
_LABELS = ("series", "name", "year", "date", "month", "parent", "aggregate", "origin")
ROLES = (*_LABELS, "origin_date", *BREAKDOWNS, *MEASURES)
UNITS = {"persons": 1.0, "hundreds": 1e2, "thousands": 1e3, "millions": 1e6, "billions": 1e9}


def _as_text(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float | dt.date) else value


def _as_list(value: object) -> list[object]:
    several = isinstance(value, list | tuple | set | frozenset | pd.Series | pd.Index)
    return list(value) if several else [value]  # type: ignore[call-overload]


def _as_breakdowns(value: object) -> list[str]:
    words = re.findall(r"[^\s,]+", " ".join(map(str, _as_list(value))).lower())
    if unknown := [word for word in words if word not in BREAKDOWNS]:
        raise ValueError(f"'{unknown[0]}' is not a breakdown. Give age, sex or age,sex.")
    return [word for word in BREAKDOWNS if word in words]


def _location(value: object) -> str | Path | pd.DataFrame:
    if isinstance(value, Path | pd.DataFrame) or (isinstance(value, str) and value.strip()):
        return value
    raise ValueError("a source is a path, 'world', 'worldbank' or a DataFrame")


def _describe(location: str | Path | pd.DataFrame) -> str:
    return "DataFrame" if isinstance(location, pd.DataFrame) else str(location)


_SCALAR = {"type": ["string", "number"]}
Text = Annotated[str, BeforeValidator(_as_text), WithJsonSchema(_SCALAR)]
Texts = Annotated[
    list[Text],
    Field(min_length=1),
    BeforeValidator(_as_list),
    WithJsonSchema({"anyOf": [_SCALAR, {"type": "array", "items": _SCALAR}]}),
]
Breakdowns = Annotated[
    list[Literal["age", "sex"]],
    BeforeValidator(_as_breakdowns),
    WithJsonSchema(
        {"anyOf": [{"type": "string"}, {"type": "array", "items": {"enum": list(BREAKDOWNS)}}]}
    ),
]
Location = Annotated[
    str | Path | pd.DataFrame,
    PlainValidator(_location),
    PlainSerializer(_describe, when_used="json"),
    WithJsonSchema({"type": "string"}),
]


class Source(BaseModel):
    """A population table, and how to read it."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)

    source: Location = Field(
        description="A file, 'world' (the shipped country table) or 'worldbank' (a download)."
    )
    series: Texts | None = Field(None, description="The codes or names of the series to keep.")
    columns: dict[str, Text] = Field(
        default_factory=dict,
        description=f"The column that holds each role. The roles are {', '.join(ROLES)}.",
    )
    where: dict[Text, Texts] = Field(
        default_factory=dict, description="Keep the rows that have one of these values in a column."
    )
    unit: Text | None = Field(
        None, description=f"What the values count: {', '.join(UNITS)}, or a number of persons."
    )
    sheet: Text | None = Field(
        None, description="The sheet of a workbook, or the file in a zip, by name or number."
    )
    dates: Literal["day-first", "month-first"] | None = Field(
        None, description="How to read a date such as 01/07/2020."
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark, which settles a number such as 1.234."
    )
    encoding: str | None = Field(None, description="The text encoding, such as cp1250.")
    by: Breakdowns = Field(
        default_factory=list, description="The detail to keep: age, sex or both. Else, totals."
    )
    year: int | None = Field(
        None, ge=1, le=9999, description="The year of a table that names none."
    )
    until: int | None = Field(
        None, ge=1, le=9999, description="The last year observed. Later figures are dropped."
    )
    strays: Literal["replace", "keep"] = Field(
        "replace", description="Whether a plain slip is replaced, or kept like every other value."
    )
    rates: "Source | None" = Field(
        None, description="A table of fertility, life expectancy and flows by year, or none."
    )
    boundaries: "Source | None" = Field(
        None, description="A look-up of changes of boundary: from, to, year and perhaps weight."
    )
    basis: Literal["count", "estimate"] | None = Field(
        None, description="Whether the latest values are counts, or estimates to be revised."
    )
    revision: float | None = Field(
        None,
        ge=0,
        allow_inf_nan=False,
        description="The median size, in percent, of the revision that the latest values await.",
    )

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            return {key: value for key, value in given.items() if value is not None}
        return given if isinstance(given, cls) else {"source": given}

    @field_validator("revision", mode="before")
    @classmethod
    def _without_percent_sign(cls, revision: object) -> object:
        return revision.strip().removesuffix("%") if isinstance(revision, str) else revision

    @field_validator("revision")
    @classmethod
    def _revision_of_estimates(cls, revision: float, info: ValidationInfo) -> float:
        if revision and info.data.get("basis") == "count":
            raise ValueError(
                "counts are not revised, so a revision contradicts the basis 'count'. "
                "Leave one of them out."
            )
        return revision

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for role in columns:
            if role.lower() not in ROLES:
                raise ValueError(f"'{role}' is not a role of a column. {nearest(role, ROLES)}")
        return {role.lower(): name for role, name in columns.items()}

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        persons_per(unit)
        return unit

    @field_validator("decimal", mode="before")
    @classmethod
    def _mark_as_word(cls, mark: object) -> object:
        return {".": "point", ",": "comma"}.get(str(mark), mark)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str) -> str:
        try:
            "a".encode(encoding)
        except (LookupError, UnicodeError):
            raise ValueError(f"'{encoding}' is not an encoding. Try utf-8 or cp1252.") from None
        return encoding

    @property
    def label(self) -> str:
        """The source as the user named it."""
        return "standard input" if _describe(self.source) == "-" else _describe(self.source)


def persons_per(unit: str) -> float:
    word = unit.strip().lower()
    if named := UNITS.get(word) or UNITS.get(word + "s"):
        return named
    try:
        number = float(word)
    except ValueError:
        raise ValueError(f"'{unit}' is not a unit. {nearest(unit, UNITS)}") from None
    if not 0 < number < math.inf:
        raise ValueError(f"a unit of {unit} persons is impossible. Give a positive number.")
    return number
