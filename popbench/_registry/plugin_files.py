"""Reads and runs a plugin file, and keeps track of the user's own modules that it imports."""

from __future__ import annotations

import hashlib
import importlib
import sys
import tokenize
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from types import ModuleType

from popbench._core.errors import InputError
from popbench._core.paths import user_path
from popbench._core.streams import stdout_to_stderr
from popbench._registry.imports import (
    checksums,
    files_beside,
    is_installed,
    locations,
    names_imported,
)

_added_folders: list[str] = []
_imported: dict[str, tuple[str, str]] = {}
"""The folder and the checksum under which each neighbour was last made ready to import."""
_checksums_elsewhere: dict[str, str] = {}


@dataclass(frozen=True)
class PluginFile:
    """A plugin's text, which can be sent to a worker that does not have the file."""

    path: str
    text: str
    neighbours: tuple[tuple[str, str], ...] = ()
    """The name and checksum of each module beside it that it imports, directly or not."""
    elsewhere: tuple[tuple[str, str], ...] = ()
    """The same for the user's own modules on the import path, and a stamp for each library."""

    @classmethod
    def read(cls, path: Path) -> PluginFile:
        path = user_path(path)
        try:
            with tokenize.open(path) as stream:
                text, whole = stream.read(), path.resolve()
            names, beside = names_imported(text), partial(files_beside, whole.parent)
            neighbours, elsewhere = checksums(names, beside), modules_used(names, whole.parent)
            return cls(str(whole), text, tuple(neighbours.items()), tuple(elsewhere.items()))
        except OSError as error:
            raise InputError(
                f"{path}: cannot read this plugin file ({error.strerror}). Check the path."
            ) from error
        except (SyntaxError, UnicodeError) as error:
            raise InputError(f"{path}: this plugin file is not UTF-8. Save it as UTF-8.") from error

    @property
    def checksum(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()


def modules_used(
    names: Iterable[str], folder: Path | None = None, own: Iterable[str] = ()
) -> dict[str, str]:
    """Follow imports through the user's own code and `own`, and stop at each installed library."""
    path, libraries = [*import_path(), *([str(folder)] if folder else [])], {}

    def files_of(name: str) -> list[Path]:
        places = locations(name, path)
        if name not in own and any(map(is_installed, places)):
            # Installing another version changes this, and reading it imports nothing.
            with suppress(OSError):
                first = next(places[0].glob("__init__.py"), places[0])
                libraries[name] = f"installed {first.stat().st_mtime_ns}"
            return []
        return [file for place in places for file in (place, *sorted(place.rglob("*.py")))]

    return checksums(names, files_of) | dict(sorted(libraries.items()))


def import_path() -> list[str]:
    """Return `sys.path` without the plugins' folders, which each plugin adds for itself."""
    path = list(sys.path)
    for added in set(_added_folders).intersection(path):
        del path[len(path) - 1 - path[::-1].index(added)]
    return path


def module_of(file: PluginFile) -> ModuleType:
    """Run a plugin file, once in each process, and let imports find its own neighbours."""
    _forget_edited_modules(file)
    _make_importable(file)
    return _executed(file)


@cache
def _executed(file: PluginFile) -> ModuleType:
    unique = hashlib.sha256(ascii(file).encode()).hexdigest()[:16]
    module = ModuleType(f"_popbench_plugin_{unique}")
    module.__file__ = file.path
    sys.modules[module.__name__] = module
    # Python's own bytecode cache misses an edit of the same length within the same second.
    writing, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        with stdout_to_stderr():
            exec(compile(file.text, file.path, "exec", dont_inherit=True), module.__dict__)
    finally:
        sys.dont_write_bytecode = writing
    return module


def _forget_edited_modules(file: PluginFile) -> None:
    """In a notebook or on a cluster, a process outlives an edit. One module may import another."""
    own = {name: stamp for name, stamp in file.elsewhere if not stamp.startswith("installed")}
    own = {name: own[name] for name in own.keys() - dict(file.neighbours).keys()}
    if any(_checksums_elsewhere.get(name, own[name]) != own[name] for name in own):
        for name in [name for name in sys.modules if name.partition(".")[0] in own]:
            del sys.modules[name]
    _checksums_elsewhere.update(own)


def _make_importable(file: PluginFile) -> None:
    """Forget a neighbour that has been edited since, or that came from another plugin's folder."""
    folder = str(Path(file.path).parent)
    current = {name: (folder, checksum) for name, checksum in file.neighbours}
    if folder in _added_folders and folder in sys.path and current.items() <= _imported.items():
        return
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        if top in current and (source := getattr(module, "__file__", None)):
            own = Path(_imported.get(top, current[top])[0], top)
            if Path(source) == own.with_suffix(".py") or Path(source).is_relative_to(own):
                # A folder without an __init__.py has no file, yet holds its modules.
                sys.modules.pop(name, None)
                sys.modules.pop(top, None)
    _imported.update(current)
    # Plugins' folders come last, so that none hides a library; among them, this one comes first.
    path = import_path()
    _added_folders[:] = dict.fromkeys([folder, *_added_folders])
    sys.path[:] = [*path, *_added_folders]
    importlib.invalidate_caches()
