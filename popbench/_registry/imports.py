"""Finds what a plugin imports from its text, since a constant does not say where it came from."""

from __future__ import annotations

import ast
import hashlib
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path

FIXED = {"", "popbench", "popbench_plugins", *sys.stdlib_module_names}
"""The modules that change only with popbench or with Python."""
_IMPORT_FUNCTIONS = ("import_module", "__import__")


def names_imported(source: str | bytes) -> set[str]:
    """Return the top-level names, but not popbench or the standard library."""
    names: set[str] = set()
    # Running the file reports its syntax errors, with their lines.
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Import():
                    names |= {alias.name for alias in node.names}
                case ast.ImportFrom(module=str(name), level=0):
                    names.add(name)
                case ast.Call(
                    func=ast.Name(id=called) | ast.Attribute(attr=called),
                    args=[ast.Constant(value=str(name)), *_],
                ) if called in _IMPORT_FUNCTIONS:
                    names.add(name)
    return {name.partition(".")[0] for name in names} - FIXED


def checksums(names: Iterable[str], files_of: Callable[[str], list[Path]]) -> dict[str, str]:
    """Return a checksum for each of these modules that has files, and for all that they import."""
    found: dict[str, str] = {}
    waiting, seen = set(names), set()
    while waiting:
        seen.add(name := waiting.pop())
        if sources := [path.read_bytes() for path in files_of(name) if path.is_file()]:
            found[name] = hashlib.sha256(b"\0".join(sources)).hexdigest()
            waiting |= set().union(*map(names_imported, sources)) - seen
    return dict(sorted(found.items()))


def files_beside(folder: Path, name: str) -> list[Path]:
    return [folder / f"{name}.py", *sorted((folder / name).rglob("*.py"))]


def locations(name: str, path: list[str]) -> list[Path]:
    """Return the file or the folders of a top-level module, without importing it."""
    for finder in sys.meta_path:
        with suppress(Exception):
            if spec := finder.find_spec(name, path if finder is PathFinder else None):
                places = spec.submodule_search_locations or [spec.origin or ""]
                return [Path(place) for place in places if place]
    return []


def is_installed(path: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
