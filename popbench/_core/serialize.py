"""Turns a checked experiment back into plain values, as `run.json` records it."""

import datetime as dt
import math
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
from pydantic import BaseModel


def serialize(value: Any, distinct: bool = False) -> Any:
    """With `distinct`, two objects that have no written form, such as DataFrames, differ."""
    if isinstance(value, BaseModel):
        given = {key: serialize(item, distinct) for key, item in value}
        options = value.model_extra or {}
        return {k: v for k, v in given.items() if k in options or v not in (None, {}, [], "")}
    if isinstance(value, Mapping):
        return {str(key): serialize(item, distinct) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [serialize(item, distinct) for item in value]
    if isinstance(value, np.generic):
        return serialize(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return value if distinct else None
    if isinstance(value, dt.date | PurePath):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if distinct:
        return id(value)
    return (
        getattr(value, "name", value.__name__) if isinstance(value, type) else type(value).__name__
    )
