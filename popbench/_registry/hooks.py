"""The hooks. They only register things; behaviour lives on the classes that they return."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from popbench._models.base import Model
    from popbench._models.metric import Metric
    from popbench._tables.reader import Reader

GROUP = "popbench"

hookspec = pluggy.HookspecMarker(GROUP)
hookimpl = pluggy.HookimplMarker(GROUP)


@hookspec
def popbench_models() -> list[type[Model]]:
    """Return the plugin's model classes."""
    return []


@hookspec
def popbench_metrics() -> list[type[Metric]]:
    """Return the plugin's metric classes."""
    return []


@hookspec
def popbench_readers() -> list[type[Reader]]:
    """Return the plugin's reader classes, one for each table layout."""
    return []
