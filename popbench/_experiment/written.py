"""Turns a checked experiment back into plain values, as `run.json` records it."""

import datetime as dt
import math
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
from pydantic import BaseModel


def as_written(value: Any) -> Any:
    if isinstance(value, BaseModel):
        given = {key: as_written(item) for key, item in value}
        return {key: item for key, item in given.items() if item not in (None, {}, [], "")}
    if isinstance(value, Mapping):
        return {str(key): as_written(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [as_written(item) for item in value]
    if isinstance(value, np.generic):
        return as_written(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, dt.date | PurePath):
        return str(value)
    if isinstance(value, type):
        return getattr(value, "name", value.__name__)
    plain = value is None or isinstance(value, str | int | float)
    return value if plain else type(value).__name__
