"""Finds the plugins, built-in and third-party alike, and keeps their classes by name."""

from __future__ import annotations

import difflib
import inspect
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

import pluggy

from popbench._core.errors import InputError, listing, nearest
from popbench._core.notes import say
from popbench._core.streams import stdout_to_stderr
from popbench._core.tracebacks import describe, source_path
from popbench._models.base import Model
from popbench._models.metric import Metric
from popbench._registry import hooks
from popbench._registry.plugin_files import PluginFile, module_of
from popbench._tables.reader import Reader

_BASES: dict[str, type[Any]] = {"model": Model, "metric": Metric, "reader": Reader}
_HOOKS = {f"popbench_{role}s": role for role in _BASES}


@dataclass(frozen=True)
class Plugin:
    """Where a model, metric or reader came from."""

    name: str
    package: str = ""
    version: str = ""
    file: PluginFile | None = None

    @property
    def origin(self) -> str:
        if self.file:
            return Path(self.file.path).name
        return f"{self.package} {self.version}".strip() or self.name

    @property
    def built_in(self) -> bool:
        return self.package == "popbench"


@dataclass(frozen=True)
class Registration:
    cls: type[Any]
    plugin: Plugin

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker cannot import a class from a plugin file, so it gets the file's text instead.
        if self.plugin.file:
            return _model_in_file, (self.plugin, self.cls.name)
        return Registration, (self.cls, self.plugin)


FRAMEWORK = Plugin("popbench", package="popbench")
CALLER = Plugin("a class given in Python")


class Registry:
    """The models, metrics and readers of the installed plugins and the given plugin files."""

    def __init__(self) -> None:
        self.broken: dict[str, str] = {}
        """Each installed plugin that did not load, with the cause."""
        self._registrations: dict[str, dict[str, list[Registration]]] = {
            role: {} for role in _BASES
        }
        self._built_in: dict[tuple[str, str], Registration] = {}
        self._noted: set[tuple[str, str]] = set()
        self._manager = pluggy.PluginManager(hooks.GROUP)
        self._manager.add_hookspecs(hooks)

    @classmethod
    def load(cls, files: Iterable[str | Path] = ()) -> Registry:
        registry = cls()
        # pluggy's own loader stops at the first plugin that fails.
        for point, plugin in _installed(tuple(map(_state_of, sys.path))):
            try:
                with stdout_to_stderr():
                    registry._add(point.load(), plugin)
            except (Exception, SystemExit) as error:
                cause = str(error) if isinstance(error, InputError) else describe(error)
                registry.broken[f"{point.value} (from {plugin.package})"] = cause
        for path in files:
            registry.add_file(Path(path))
        return registry

    def add_file(self, path: Path) -> Plugin:
        file = PluginFile.read(path)
        plugin = Plugin(str(path), file=file)
        try:
            with stdout_to_stderr():
                self._add(module_of(file), plugin)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        except (Exception, SystemExit) as error:
            cause = describe(error, file.path)
            raise InputError(f"{path}: the plugin did not load: {cause}. Mend it.") from error
        return plugin

    def registrations(self, role: str) -> list[Registration]:
        """Return every model, metric or reader by name, but no built-in one that is replaced."""
        return [
            registration
            for _, same in sorted(self._registrations[role].items())
            for registration in same
        ]

    def registered_by(self, file: PluginFile | None) -> list[Registration]:
        return [o for role in _BASES for o in self.registrations(role) if o.plugin.file == file]

    def find(self, role: str, name: str | type[Any]) -> Registration:
        """Look up a name. The Python API may give the class itself instead."""
        if isinstance(name, type):
            return Registration(_classes(f"popbench_{role}s", [name])[0], CALLER)
        same = self._registrations[role].get(name, [])
        if len(same) == 1:
            self._note_replacement(role, same[0])
            return same[0]
        if same:
            raise InputError(_clash(role, same))
        causes = "".join(
            f" The plugin {plugin} did not load, and may be the one that offers it: {cause}."
            for plugin, cause in self.broken.items()
        )
        names = sorted(self._registrations[role])
        hint = nearest(name, names)
        if own := [
            registration.cls.name
            for registration in self.registrations(role)
            if registration.plugin.file
        ]:
            hint = f"Your plugin files offer {listing(own)}. {hint}"
        elif name.endswith(".py") or not difflib.get_close_matches(name.casefold(), names):
            hint += " For one of your own, give its name, and its file with --plugin (plugins:)."
        raise InputError(f"there is no {role} '{name}'. {hint}{causes}")

    def built_ins(self, role: str) -> list[Registration]:
        """Return popbench's own, even those whose name a user's plugin has taken."""
        return [registration for (own, _), registration in self._built_in.items() if own == role]

    def baseline(self, kind: str) -> Registration:
        """Return the built-in model that declares itself the rule to beat in this kind of task."""
        return self._declaring("baseline_for", kind)

    def default(self, kind: str) -> str:
        """Name the built-in model that a command uses for this kind of task, if none is given."""
        return str(self._declaring("default_for", kind).cls.name)

    def _declaring(self, ability: str, kind: str) -> Registration:
        return next(m for m in self.built_ins("model") if kind in vars(m.cls).get(ability, ()))

    @property
    def readers(self) -> list[type[Reader]]:
        return [
            self.find("reader", name).cls if len(same) == 1 else _ambiguous_reader(same)
            for name, same in sorted(self._registrations["reader"].items())
        ]

    def _note_replacement(self, role: str, registration: Registration) -> None:
        key = role, registration.cls.name
        if self._built_in.get(key, registration) != registration and key not in self._noted:
            self._noted.add(key)
            say(
                f"The {role} '{registration.cls.name}' from {registration.plugin.origin} takes the "
                "place of the built-in one of that name. Rename it to use both."
            )

    def _add(self, module: object, plugin: Plugin) -> None:
        if self._manager.is_registered(module):
            return
        self._manager.register(module, plugin.name)
        registered = []
        callers = [
            caller
            for caller in self._manager.get_hookcallers(module) or []
            if caller.name in _HOOKS
            or not all(
                hook.optionalhook for hook in caller.get_hookimpls() if hook.plugin is module
            )
        ]
        has_optional_hooks = len(callers) < len(self._manager.get_hookcallers(module) or [])
        for caller in callers:
            if caller.name not in _HOOKS:
                raise InputError(f"'{caller.name}' is not a hook. {nearest(caller.name, _HOOKS)}")
            others = [other for other in self._manager.get_plugins() if other is not module]
            for answer in self._manager.subset_hook_caller(caller.name, others)():
                registered += [(_HOOKS[caller.name], cls) for cls in _classes(caller.name, answer)]
        for hook in _HOOKS.keys() - {caller.name for caller in callers}:
            if registered and hasattr(module, hook):
                raise InputError(f"{hook}() is not registered. Add the line @hookimpl above it.")
        if callers and not registered:
            raise InputError(
                f"this plugin registers nothing: {callers[0].name}() must end with `return` and a "
                "list of its classes."
            )
        if not registered and not has_optional_hooks:
            raise InputError(
                "this plugin registers nothing. Add a function popbench_models() that returns a "
                "list of its classes, with the line @hookimpl above it."
            )
        for role, cls in registered:
            self._register(role, Registration(cls, plugin))

    def _register(self, role: str, new: Registration) -> None:
        same = self._registrations[role].setdefault(new.cls.name, [])
        if any(old.cls is new.cls for old in same):
            return
        if new.plugin.built_in:
            self._built_in[role, new.cls.name] = new
        else:
            same[:] = [
                old
                for old in same
                if not (old.plugin.built_in or _is_installed_copy(old, new.plugin.file))
            ]
        same.append(new)
        # Installed plugins that clash must not stop a run that uses neither.
        if new.plugin.file and len(same) > 1:
            raise InputError(_clash(role, same))


@cache
def _model_in_file(plugin: Plugin, name: str) -> Registration:
    assert plugin.file is not None
    registry = Registry()
    registry._add(module_of(plugin.file), plugin)
    return registry.find("model", name)


def _ambiguous_reader(same: list[Registration]) -> type[Reader]:
    """Stand for readers of one name, so that only a file that one of them matches is an error."""

    class Ambiguous(Reader):
        name = same[0].cls.name

        def matches(self, head: list[list[str]]) -> bool:
            if any(registration.cls().matches(head) for registration in same):
                raise InputError(_clash("reader", same))
            return False

    return Ambiguous


def role_of(cls: type[Any]) -> str:
    for role, base in _BASES.items():
        if issubclass(cls, base):
            return role
    raise InputError(f"derive {cls.__name__} from popbench.Curve, Model, Metric or Reader.")


def summary(cls: type[Any]) -> str:
    """Return the first paragraph of a class's own docstring."""
    return " ".join(inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].split())


def _is_installed_copy(registration: Registration, file: PluginFile | None) -> bool:
    """A package's author may also name its source file, and that is no clash."""
    installed = source_path(registration.cls)
    with suppress(InputError):
        if file and installed and not registration.plugin.file:
            return PluginFile.read(Path(installed)).text == file.text
    return False


@lru_cache(maxsize=1)
def _installed(import_path: object) -> list[tuple[metadata.EntryPoint, Plugin]]:
    """Scanning is slow, so it is repeated only when the import path or its folders change."""
    points = sorted(metadata.entry_points(group=hooks.GROUP), key=lambda point: point.value)
    about = {dist: dist.metadata for dist in {point.dist for point in points} if dist}
    packages = {dist: (fields["Name"], fields["Version"]) for dist, fields in about.items()}
    found = [(p, Plugin(p.value, *packages[p.dist]) if p.dist else Plugin(p.value)) for p in points]
    # Built-in plugins come first, so that the others can replace their classes.
    return sorted(found, key=lambda pair: not pair[1].built_in)


def _state_of(folder: str) -> tuple[str, int]:
    try:
        return folder, Path(folder).stat().st_mtime_ns
    except (OSError, ValueError):
        return folder, 0


def _classes(hook: str, answer: object) -> list[type[Any]]:
    base = _BASES[_HOOKS[hook]]
    classes: list[Any] = list(answer) if isinstance(answer, Iterable) else [answer]
    for cls in classes:
        if not (isinstance(cls, type) and issubclass(cls, base)):
            raise InputError(
                f"{hook}() must return a list of classes derived from popbench.{base.__name__}, "
                f"without brackets after their names, but it gave {cls!r}."
            )
        if not (isinstance(name := getattr(cls, "name", None), str) and name):
            raise InputError(f'the class {cls.__name__} has no name. Add the line name = "...".')
    return classes


def _clash(role: str, same: list[Registration]) -> str:
    plugins = " and ".join(registration.plugin.name for registration in same)
    if len({registration.plugin for registration in same}) == 1:
        plugins = " and ".join(f"the class {registration.cls.__name__}" for registration in same)
    return f"the {role} '{same[0].cls.name}' is offered by both {plugins}. Rename or remove one."
