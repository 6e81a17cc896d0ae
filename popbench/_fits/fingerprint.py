"""Digests of everything that a fit depends on: its data, its options, its code and the versions."""

from __future__ import annotations

import datetime as dt
import hashlib
import json
import re
import sys
import weakref
from enum import Enum
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.shipped import world_csv
from popbench._core.tracebacks import source_path
from popbench._fits.model_factory import ModelFactory
from popbench._models.cohort_rates import Rates
from popbench._models.course import Course
from popbench._models.published import Published
from popbench._registry.imports import FIXED, locations
from popbench._registry.plugin_files import import_path, modules_used
from popbench._registry.registry import CALLER, Registration
from popbench._windows.panel import Panel

LIBRARIES = ("popbench", "numpy", "scipy", "pandas", "lmfit", "scikit-learn", "statsforecast")

_read: dict[int, dict[str, str]] = {}


def digest(*parts: object) -> str:
    summed = hashlib.sha256()
    for part in parts:
        if not isinstance(part, np.ndarray):
            summed.update(part if isinstance(part, bytes) else ascii(part).encode())
        elif part.dtype == object:
            summed.update(ascii(part.tolist()).encode())
        else:
            summed.update(f"{part.dtype.str}{part.shape}".encode())
            summed.update(part.tobytes())
        summed.update(b"\0")
    return summed.hexdigest()


def data_digest(panel: Panel, years: Floats) -> str:
    columns = (part for name in sorted(panel.columns) for part in (name, panel.columns[name]))
    rates = (part for name in sorted(panel.rates) for part in (name, panel.rates[name]))
    detail = vars(panel.detail).values() if panel.detail else ()
    about = float(panel.origin), panel.kind, panel.seed, panel.sexes, panel.ages
    return digest(
        about,
        panel.series,
        panel.parent,
        panel.year,
        panel.population,
        panel.cohorts,
        years,
        *columns,
        panel.rate_year,
        *rates,
        *detail,
    )


def factory_digest(factory: ModelFactory) -> str | None:
    """Return None for a class or an option given in Python, whose changes cannot be seen."""
    try:
        return digest(json.dumps(factory, default=_plain, sort_keys=True), framework_digest())
    except (TypeError, ValueError):
        return None


@cache
def framework_digest() -> str:
    """Cover popbench's code, its built-in plugins, the tables that they borrow, and libraries."""
    folders = Path(__file__).parents[1], *locations("popbench_plugins", import_path())[:1]
    tables = _lines(world_csv()), *(p.read_bytes() for p in sorted(world_csv().parent.glob("*.gz")))
    python = sys.version_info[:2]
    return digest(*map(_folder_digest, folders), *tables, versions(LIBRARIES), python)


@cache
def versions(packages: tuple[str, ...]) -> dict[str, str]:
    found = {}
    for package in packages:
        try:
            installed = metadata.distribution(package)
        except metadata.PackageNotFoundError:
            continue
        # `version` parses the whole record, which may hold a long manual and licences.
        line = re.search(r"(?m)^Version: (\S+)", installed.read_text("METADATA") or "")
        found[package] = line[1] if line else installed.version
    return found


def _plain(value: Any) -> Any:
    if isinstance(value, ModelFactory) and value.registration.plugin is not CALLER:
        constraints = dict(value.fix), dict(value.bounds)
        return [_code_digest(value.registration), dict(value.options), *constraints]
    if isinstance(value, Published):
        rows = value._rows
        cells = rows.series_index, rows.time, rows.population, rows.cohorts, *rows.columns.values()
        return digest(rows.series, rows.name, list(rows.columns), *cells)
    if isinstance(value, Rates):
        return value.digest
    if isinstance(value, dt.date | Enum | Course):
        return repr(value)
    raise TypeError(type(value).__name__)


def _code_digest(registration: Registration) -> str:
    cls, plugin = registration.cls, registration.plugin
    code: list[object] = []
    if plugin.file:
        code = [plugin.file.checksum, plugin.file.neighbours, plugin.file.elsewhere]
    elif not plugin.built_in:
        code = [plugin.package, plugin.version, _installed_code(registration)]
    folder = Path(source_path(cls) or "").parent
    code += [_lines(folder / name) for name in getattr(cls, "depends_on", ())]
    return digest(
        cls.name, cls.__qualname__, code, versions(tuple(getattr(cls, "needs_packages", ())))
    )


def _installed_code(registration: Registration) -> dict[str, str]:
    """Read once for each run, since a package that is being written changes under one version."""
    if id(registration) not in _read:
        names = {base.__module__.partition(".")[0] for base in registration.cls.__mro__} - FIXED
        _read[id(registration)] = modules_used(names, own=names)
        weakref.finalize(registration, _read.pop, id(registration))
    return _read[id(registration)]


def _folder_digest(folder: Path) -> str:
    return digest(*map(_lines, sorted(folder.rglob("*.py"), key=Path.as_posix)))


def _lines(path: Path) -> bytes:
    """Read a text file so that a checkout on Windows gives the same bytes."""
    return path.read_bytes().replace(b"\r\n", b"\n") if path.is_file() else b""
