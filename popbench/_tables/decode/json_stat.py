"""JSON-stat: the bundles of version 1, and the datasets and collections of version 2.

pyjstat gives labels or codes but not both, and a bare IndexError for a file that is cut short.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.errors import InputError
from popbench._tables.cells.grid import NoTable
from popbench._tables.decode.cube import Dimension, Role, count_cells, frame_of_cube

_ROLES: dict[str, Role] = {"time": "time", "geo": "place", "metric": "measure"}
_POWERS = {"2": "hundreds", "3": "thousands", "4": "ten thousands", "6": "millions"}
_AGAIN = "Download the JSON-stat file again."
_MOST_DEPTH = 4
_MOST_POSITIONS = 2**62


def is_json_stat(data: bytes) -> bool:
    """Look at the bytes, which may have a byte order mark or be in UTF-16."""
    start = data[:400].translate(None, b"\0\xef\xbb\xbf\xfe\xff")
    if not re.match(rb'\s*(?:\[\s*)?\{\s*"', start):
        return False
    return re.search(rb'"(?:dimension|dataset)"', data.replace(b"\0", b"")) is not None


def datasets(text: bytes) -> dict[str, dict[str, Any]]:
    """Return the datasets by name, or under '' if there is just one."""
    try:
        found = list(_datasets(json.loads(text), "", 0))
    except (ValueError, RecursionError):
        raise InputError(f"the JSON is cut short or damaged. {_AGAIN}") from None
    if not found:
        raise NoTable("this is JSON, but holds no JSON-stat values. Download JSON-stat or CSV.")
    if len(found) == 1:
        return {"": found[0][1]}
    names = [name for name, _ in found]
    unique = all(names) and len(set(names)) == len(names)
    return {name if unique else str(n): dataset for n, (name, dataset) in enumerate(found, 1)}


def _datasets(node: object, name: str, depth: int) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(node, dict) and "dimension" in node and "value" in node:
        yield name or str(node.get("label", "")), node
    elif isinstance(node, dict) and depth < _MOST_DEPTH:
        for key, inner in node.items():
            yield from _datasets(inner, key, depth + 1)
    elif isinstance(node, list) and depth < _MOST_DEPTH:
        for inner in node:
            yield from _datasets(inner, "", depth + 1)


def read_json_stat(dataset: dict[str, Any]) -> pd.DataFrame:
    try:
        return _frame(dataset)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError):
        raise InputError(
            f"the dimensions or values are not as JSON-stat has them. {_AGAIN}"
        ) from None


def _frame(dataset: dict[str, Any]) -> pd.DataFrame:
    about = dataset if "id" in dataset else dataset["dimension"]
    listed = about.get("role") or dataset.get("role") or {}
    roles = {key: role for kind, role in _ROLES.items() for key in listed.get(kind) or []}
    dimensions = [
        _dimension(key, dataset["dimension"][key], roles.get(key, "")) for key in about["id"]
    ]
    if [len(dimension.labels) for dimension in dimensions] != list(map(int, about["size"])):
        raise InputError(f"the sizes of the dimensions differ from their categories. {_AGAIN}")
    values, cells, count = dataset["value"], None, count_cells(dimensions)
    if isinstance(values, dict):
        cells = np.array(list(map(int, values)), dtype=np.int64)
        values = list(values.values())
    if not values:
        raise NoTable("the dataset has no values. Choose other places or years, and download it.")
    if len(values) != count if cells is None else cells.min() < 0 or cells.max() >= count:
        raise InputError(f"the values do not fit the {count:,} cells of the dimensions. {_AGAIN}")
    if count > _MOST_POSITIONS:
        raise InputError("the dimensions span too many cells. Download only what you need.")
    # Some offices write a missing value as dots.
    figures = np.array([None if _is_dots(value) else value for value in values], dtype=float)
    if cells is not None:
        figures, cells = figures[np.argsort(cells)], np.sort(cells)
    titles = [str(dataset.get("label") or ""), _reference_day(dataset["dimension"])]
    notes = dataset.get("note") or []
    notes = list(map(str, notes)) if isinstance(notes, list) else [str(notes)]
    return frame_of_cube(dimensions, figures, titles, notes, cells)


def _reference_day(dimensions: dict[str, Any]) -> str:
    """PxWeb says in words on which day each measure is counted."""
    extensions = (each.get("extension") for each in dimensions.values() if isinstance(each, dict))
    days = {day for each in extensions if each for day in (each.get("refperiod") or {}).values()}
    return str(days.pop()) if len(days) == 1 else ""


def _is_dots(value: object) -> bool:
    return isinstance(value, str) and not value.strip(".:-… ")


def _dimension(key: str, about: dict[str, Any], role: Role) -> Dimension:
    category = about["category"]
    labels, index = category.get("label") or {}, category.get("index")
    codes = list(index or labels)
    if isinstance(index, dict):
        codes.sort(key=lambda code: int(index[code]))  # Some offices write the positions as text.
    children = category.get("child") or {}
    if not labels and len(codes) == 1:
        labels = {code: unit.get("label") for code, unit in (category.get("unit") or {}).items()}
    units = [_unit((category.get("unit") or {}).get(code) or {}) for code in codes]
    total = (about.get("extension") or {}).get("eliminationValueCode")
    return Dimension(
        name=str(about.get("label") or key),
        labels=[str(labels.get(code) or code) for code in codes],
        codes=list(map(str, codes)),
        role=role or _ROLES.get(key.lower(), "measure" if any(units) else ""),
        total=str(labels.get(total) or ""),
        units=units,
        hierarchy=[(code, str(child)) for code in children for child in children[code]],
    )


def _unit(unit: dict[str, Any]) -> str:
    """The multiplier is a power of ten or a word."""
    multiplier = str(unit.get("multiplier") or 0)
    if multiplier.lower() in ("0", "units"):
        return str(unit.get("label") or unit.get("base") or "")
    return _POWERS[multiplier] if multiplier.isdigit() else multiplier
