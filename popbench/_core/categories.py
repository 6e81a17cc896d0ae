"""Text held as numbers: each cell is a position among the distinct texts."""

from __future__ import annotations

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.arrays import Ints, Texts
from popbench._core.spill import spilled


@dataclass(frozen=True)
class Coded:
    """Stands for `texts[codes]`, which on millions of rows is too large to make."""

    texts: Texts
    codes: Ints

    @property
    def shape(self) -> tuple[int, ...]:
        return self.codes.shape

    def __getitem__(self, key: Any) -> Coded:
        return Coded(self.texts, self.codes[key])


def code_type(texts: Sized) -> np.dtype[Any]:
    """The type that pandas gives the codes of so many texts. It would copy any other."""
    return np.min_scalar_type(-len(texts) - 2)


def as_categories(codes: Any, texts: Texts) -> pd.Categorical:
    """`texts` are distinct and sorted, so that the codes sort as the texts do."""
    (codes,) = spilled([codes])
    return pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object), validate=False)
