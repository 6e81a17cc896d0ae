"""Reads and runs a plugin file, and keeps track of the files beside it that it imports."""

from __future__ import annotations

import ast
import hashlib
import importlib
import sys
import tokenize
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

from popbench._core.errors import InputError
from popbench._core.paths import user_path

_added_folders: list[str] = []
_imported: dict[str, tuple[str, str]] = {}
"""The folder and the checksum under which each neighbour was last made ready to import."""


@dataclass(frozen=True)
class PluginFile:
    """A plugin's text, which can be sent to a worker that does not have the file."""

    path: str
    text: str
    neighbours: tuple[tuple[str, str], ...] = ()
    """The name and checksum of each module beside it that it imports, directly or not."""

    @classmethod
    def read(cls, path: Path) -> PluginFile:
        path = user_path(path)
        try:
            with tokenize.open(path) as stream:
                text, whole = stream.read(), path.resolve()
            return cls(str(whole), text, _neighbours(text, whole.parent))
        except OSError as error:
            raise InputError(
                f"{path}: cannot read this plugin file ({error.strerror}). Check the path."
            ) from error
        except (SyntaxError, UnicodeError) as error:
            raise InputError(f"{path}: this plugin file is not UTF-8. Save it as UTF-8.") from error

    @property
    def checksum(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()


def module_of(file: PluginFile) -> ModuleType:
    """Run a plugin file, once in each process."""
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
        with redirect_stdout(sys.stderr):
            exec(compile(file.text, file.path, "exec", dont_inherit=True), module.__dict__)
    finally:
        sys.dont_write_bytecode = writing
    return module


def _make_importable(file: PluginFile) -> None:
    """Forget a neighbour that has been edited since, or that came from another plugin's folder."""
    folder = str(Path(file.path).parent)
    current = {name: (folder, checksum) for name, checksum in file.neighbours}
    if folder in _added_folders and current.items() <= _imported.items():
        return
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        if top in current and (source := getattr(module, "__file__", None)):
            own = Path(_imported.get(top, current[top])[0], top)
            if Path(source) == own.with_suffix(".py") or Path(source).is_relative_to(own):
                del sys.modules[name]
    _imported.update(current)
    # Plugins' folders come last, so that none hides a library; among them, this one comes first.
    for added in set(_added_folders).intersection(sys.path):
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(added)]
    _added_folders[:] = dict.fromkeys([folder, *_added_folders])
    sys.path.extend(_added_folders)
    importlib.invalidate_caches()


def _neighbours(text: str, folder: Path) -> tuple[tuple[str, str], ...]:
    found: dict[str, str] = {}
    waiting = _names_imported(text)
    while waiting:
        name = waiting.pop()
        paths = [folder / f"{name}.py", *sorted((folder / name).rglob("*.py"))]
        sources = [path.read_bytes() for path in paths if path.is_file()]
        if sources:
            found[name] = hashlib.sha256(b"\0".join(sources)).hexdigest()
            waiting |= set().union(*map(_names_imported, sources)) - found.keys()
    return tuple(sorted(found.items()))


def _names_imported(source: str | bytes) -> set[str]:
    names: set[str] = set()
    # Running the file reports its syntax errors, with their lines.
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - {"popbench", *sys.stdlib_module_names}
