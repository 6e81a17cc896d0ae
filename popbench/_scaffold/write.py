"""Writes a new plugin from the templates, and never over anything that exists."""

from __future__ import annotations

import keyword
import re
import sys
from importlib.util import find_spec
from pathlib import Path

import jinja2

from popbench._core.errors import InputError
from popbench._registry.registry import Registry

_LONGEST_NAME = 60
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_IMPORTED = (
    "Curve",
    "GrowthLaw",
    "CohortModel",
    "Model",
    "PanelModel",
    "Metric",
    "Ridge",
    "Path",
    "SkipSeries",
)


def write_plugin(name: str, package: bool, kind: str = "curve") -> list[Path]:
    """Write a plugin called `name` and an experiment for it. The plugin's file comes first."""
    _check_spelling(name, package)
    role, files = "metric" if kind == "metric" else "model", _files(name, package, kind)
    for path in [Path(name)] if package else files:
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} already exists. Choose another name, or move it away.")
    _check_free(role, name, f"popbench_{name}" if package else name)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("popbench._scaffold"),
        keep_trailing_newline=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    facts = {"name": name, "class_name": _class_name(name), "package": package}
    facts |= {"kind": kind, "role": role, "module": Path(*next(iter(files)).parts[1:]).as_posix()}
    try:
        for path, template in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8") as stream:
                stream.write(templates.get_template(f"{template}.jinja").render(facts))
    except OSError as error:
        raise InputError(
            f"cannot write {path} ({error.strerror}). Change to a folder that you can write to."
        ) from error
    except UnicodeError as error:
        raise InputError(f"this system cannot name a file '{name}'. Use a to z.") from error
    return list(files)


def _files(name: str, package: bool, kind: str) -> dict[Path, str]:
    """Return each file's template."""
    folder = Path(name if package else "")
    module = folder / (f"popbench_{name}.py" if package else f"{name}.py")
    if package and kind == "external":
        # Only a package can have other files installed beside its code.
        module = module.with_suffix("") / "__init__.py"
    files = {module: f"{kind}.py"}
    if kind == "external":
        files[module.with_name(f"{name}_script.py")] = "script.py"
    files[folder / f"{name}.yaml"] = "by_age.yaml" if kind == "cohort" else "experiment.yaml"
    if package:
        files |= {folder / file: file for file in ("pyproject.toml", "README.md")}
        files[folder / "tests" / f"test_{name}.py"] = "test.py"
    return files


def _check_spelling(name: str, package: bool) -> None:
    letters = name.isidentifier() and (name.isascii() or not package)
    if letters and name == name.strip("_") and len(name) <= _LONGEST_NAME:
        return
    words = re.findall(r"[a-z0-9]+", Path(name).name.lower().removesuffix(".py"))
    tidy = "_".join(words)[:_LONGEST_NAME].strip("_")
    example = tidy if tidy.isidentifier() else "my_model"
    raise InputError(
        f"{name!r:.80} cannot name a model. Use up to {_LONGEST_NAME} letters, digits and inner "
        f"underscores, starting with a letter, as in: popbench new {example}"
    )


def _check_free(role: str, name: str, module: str) -> None:
    remedy = f"Choose another name, such as my_{name}."
    for registration in Registry.load().registrations(role):
        # A user's plugin takes the place of a built-in one that is spelt the same.
        replaces = registration.plugin.built_in and registration.cls.name == name
        if registration.cls.name.casefold() == name.casefold() and not replaces:
            raise InputError(
                f"there is already a {role} '{registration.cls.name}', "
                f"from {registration.plugin.origin}. {remedy}"
            )
    if _WINDOWS_DEVICES.fullmatch(name):
        raise InputError(f"Windows allows no file called '{name}'. {remedy}")
    if module in sys.stdlib_module_names or getattr(find_spec(module), "origin", None):
        raise InputError(f"{module}.py would hide the Python module of that name. {remedy}")


def _class_name(name: str) -> str:
    joined = "".join(word.capitalize() for word in name.split("_"))
    taken = keyword.iskeyword(joined) or joined in _IMPORTED
    return f"My{joined}" if taken else joined
