"""`popbench models`."""

import shutil
import textwrap
from typing import TYPE_CHECKING, Any

from popbench._cli.data import PluginOption
from popbench._core.notes import say

if TYPE_CHECKING:
    from popbench._registry.registry import Registration


def models(plugin: PluginOption = None) -> None:
    """List the models, each with its origin, its needs and its options."""
    from popbench._registry.registry import Registry

    registry = Registry.load(plugin or [])
    width = min(shutil.get_terminal_size().columns, 100)
    registrations = registry.registrations("model")
    for registration in registrations:
        print(f"{registration.cls.name}  ({registration.plugin.origin})")
        for line in _description(registration):
            print(textwrap.fill(line, width, initial_indent="    ", subsequent_indent="      "))
    names = [registration.cls.name for registration in registrations]
    for name in dict.fromkeys(name for name in names if names.count(name) > 1):
        plugins = " and ".join(
            registration.plugin.name
            for registration in registrations
            if registration.cls.name == name
        )
        say(f"The model '{name}' is offered by both {plugins}. Rename or remove one.")
    for broken, cause in registry.broken.items():
        say(f"The plugin {broken} did not load: {cause}")


def _description(registration: "Registration") -> list[str]:
    from popbench._experiment.options import options_of
    from popbench._models.base import Combination
    from popbench._models.curve import Curve, parameter_names
    from popbench._registry.registry import summary

    try:
        model = registration.cls()
    except Exception:
        # It has required options, so describe what its class declares.
        model = object.__new__(registration.cls)
    options = ["members"] if isinstance(model, Combination) else []
    options += [
        name if option.required or option.default is None else f"{name}={option.default}"
        for name, option in options_of(registration.cls).items()
    ]
    if isinstance(model, Curve) and hasattr(model, "formula"):
        options.append(f"fix and bounds on {', '.join(parameter_names(model))}")
    lines = {
        "": summary(registration.cls),
        "tasks: ": ", ".join(model.kinds),
        "needs: ": "; ".join(_needs(model)),
        "options: ": "; ".join(options),
    }
    return [heading + text for heading, text in lines.items() if text]


def _needs(model: Any) -> list[str]:
    from popbench._models.needs import column_choices, least_observations

    least = least_observations(model) if hasattr(model, "formula") else model.min_observations
    return [
        f"{least} observation{'s' * (least > 1)}",
        *["positive values"] * bool(model.needs_positive),
        *["ages and rates"] * bool(model.needs_rates),
        *["evenly spaced dates"] * bool(model.needs_even_spacing),
        *(" or ".join(choices) for choices in column_choices(model)),
        *(f"the package {name} ({command})" for name, command in model.needs_packages.items()),
    ]
