"""Digests of everything that a fit depends on: its data, its options, its code and the versions."""

from __future__ import annotations

import datetime as dt
import hashlib
import json
import platform
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from enum import Enum
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.shipped import world_csv
from popbench._fits.model_factory import ModelFactory
from popbench._models.published import Published
from popbench._registry.registry import CALLER, Registration
from popbench._windows.panel import Panel

LIBRARIES = ("popbench", "numpy", "scipy", "pandas", "lmfit", "scikit-learn", "statsforecast")


def digest(*parts: object) -> str:
    summed = hashlib.sha256()
    for part in parts:
        if not isinstance(part, np.ndarray):
            summed.update(part if isinstance(part, bytes) else ascii(part).encode())
        elif part.dtype == object:
            summed.update(ascii(part.tolist()).encode())
        else:
            summed.update(f"{part.dtype}{part.shape}".encode())
            summed.update(part.tobytes())
        summed.update(b"\0")
    return summed.hexdigest()


def data_digest(panel: Panel, years: Floats) -> str:
    columns = (part for name in sorted(panel.columns) for part in (name, panel.columns[name]))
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
    )


def factory_digest(factory: ModelFactory) -> str | None:
    """Return None for a class or an option given in Python, whose changes cannot be seen."""
    try:
        return digest(json.dumps(factory, default=_plain, sort_keys=True), framework_digest())
    except (TypeError, ValueError):
        return None


@cache
def framework_digest() -> str:
    code = _folder_digest(Path(__file__).parents[1])
    return digest(
        code, _lines(world_csv()), versions(LIBRARIES), platform.python_version_tuple()[:2]
    )


@cache
def versions(packages: tuple[str, ...]) -> dict[str, str]:
    found = {}
    for package in packages:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found


def _plain(value: Any) -> Any:
    if isinstance(value, ModelFactory) and value.registration.plugin is not CALLER:
        constraints = dict(value.fix), dict(value.bounds)
        return [_code_digest(value.registration), dict(value.options), *constraints]
    if isinstance(value, Published):
        rows = value._rows
        cells = rows.series_index, rows.time, rows.population, rows.cohorts, *rows.columns.values()
        return digest(rows.series, rows.name, list(rows.columns), *cells)
    if isinstance(value, dt.date | Enum):
        return repr(value)
    raise TypeError(type(value).__name__)


@cache
def _code_digest(registration: Registration) -> str:
    cls, plugin = registration.cls, registration.plugin
    own = (
        [plugin.file.checksum, plugin.file.neighbours]
        if plugin.file
        else [plugin.package, plugin.version]
    )
    modules = [sys.modules[base.__module__] for base in cls.__mro__]
    used = sorted(set(_code_used(modules, set(), is_plugin=True)))
    return digest(cls.name, cls.__qualname__, own, used, versions(tuple(cls.needs_packages)))


def _code_used(modules: Iterable[ModuleType], seen: set[str], is_plugin: bool) -> Iterator[str]:
    """Follow imports through the author's own code, and stop at each library's version."""
    for module in modules:
        top, file = module.__name__.partition(".")[0], getattr(module, "__file__", None)
        if module.__name__ in seen or top in (*sys.stdlib_module_names, "popbench") or not file:
            continue
        seen.add(module.__name__)
        package = sys.modules.get(top, module)
        if _is_installed(file) and not is_plugin:
            yield f"{top} {getattr(package, '__version__', '')}"
            continue
        if getattr(package, "__file__", None) and hasattr(package, "__path__"):
            yield _folder_digest(Path(package.__path__[0]))
        elif module.__spec__ is not None:
            yield digest(_lines(Path(file)))
        yield from _code_used(_imported_by(module), seen, is_plugin=False)


def _imported_by(module: ModuleType) -> Iterator[ModuleType]:
    for value in list(vars(module).values()):
        home = value if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        home = sys.modules.get(home) if isinstance(home, str) else home
        if isinstance(home, ModuleType):
            yield home


def _is_installed(file: str) -> bool:
    libraries = Path(sysconfig.get_path("purelib")).name, "site-packages", "dist-packages"
    return not set(libraries).isdisjoint(Path(file).parts)


@cache
def _folder_digest(folder: Path) -> str:
    return digest(*map(_lines, sorted(folder.rglob("*.py"), key=Path.as_posix)))


def _lines(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n") if path.is_file() else b""
