"""An assumption that is held, or that changes over the years."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from popbench._core.arrays import Floats


@dataclass(frozen=True)
class Course:
    """As an option's annotation, it takes a number or a path such as ``{2020: 4.5, 2050: 2.8}``.

    Examples
    --------
    >>> Course.of({2020: 4.5, 2050: 2.8}).at([2035.5])
    array([3.65])
    """

    years: tuple[float, ...]
    """Decimal years; a whole year stands for its middle. There is one if the figure is held."""
    values: tuple[float, ...]

    @classmethod
    def of(cls, given: Course | float | Mapping[Any, Any]) -> Course:
        """Take a number, or figures by year."""
        if isinstance(given, Course):
            return given
        try:
            pairs = given.items() if isinstance(given, Mapping) else [(0, given)]
            path = sorted((float(year), float(value)) for year, value in pairs)
        except (TypeError, ValueError):
            path = []
        if not path or not all(math.isfinite(year + value) for year, value in path):
            raise ValueError("give a number, or figures by year as in {2020: 4.5, 2050: 2.8}")
        years, values = zip(*path, strict=True)
        return cls(tuple(year + 0.5 * (year % 1 == 0) for year in years), values)

    def at(self, years: ArrayLike) -> Floats:
        """Figures move in a straight line between the years given, and are held beyond them."""
        return np.asarray(np.interp(np.asarray(years, dtype=float), self.years, self.values))

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> Any:
        from pydantic_core import core_schema

        return core_schema.no_info_plain_validator_function(cls.of)
