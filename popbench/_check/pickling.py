"""Packs classes and jobs for another process."""

from __future__ import annotations

import io
import marshal
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from types import CodeType
from typing import Any

import cloudpickle

from popbench._check.finding import Fault
from popbench._core.tracebacks import describe


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: object) -> Any:
        # cloudpickle would drop the name of the file, which the messages point to.
        if isinstance(thing, CodeType):
            return marshal.loads, (marshal.dumps(thing),)
        return super().reducer_override(thing)


def packed(thing: object, classes: Iterable[type[Any]] = ()) -> bytes:
    """Any of `classes` that another process could not import, as in a test, travels whole."""
    modules = {base.__module__ for cls in classes for base in cls.__mro__} & sys.modules.keys()
    with ExitStack() as stack, io.BytesIO() as stream:
        for module in (sys.modules[name] for name in modules if not _importable(name)):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            _Pickler(stream).dump(thing)
        except Exception as error:
            raise Fault(
                f"it cannot be sent to a worker process ({describe(error)}). Open files, locks and "
                "connections inside the method that uses them, or move the class to a plugin file."
            ) from error
        return stream.getvalue()


def _importable(module: str) -> bool:
    top = module.partition(".")[0]
    specs = (finder.find_spec(top, None) for finder in sys.meta_path)
    return any(spec and spec.origin for spec in specs)
