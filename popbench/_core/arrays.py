"""Short names for the array types, and selection from arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[Any]


def take(values: NDArray[Any], rows: Ints | Bools) -> NDArray[Any]:
    """Return `values[rows]`, without expanding one broadcast value into a full array."""
    if len(values) and values.strides == (0,):
        return np.broadcast_to(values[:1], np.empty(len(values), dtype=bool)[rows].shape)
    return values[rows]
