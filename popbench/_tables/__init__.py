"""Population tables, from a publisher's bytes to the tidy form."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from popbench._tables.load import load_table, read_table
    from popbench._tables.reader import Reader
    from popbench._tables.source import Source
    from popbench._tables.table import Table, observations

__all__ = ["Reader", "Source", "Table", "load_table", "observations", "read_table"]

# Each name loads on first use, so that a plugin that only defines a Reader imports no library.
_HOMES = {
    "Reader": "reader",
    "Source": "source",
    "Table": "table",
    "load_table": "load",
    "observations": "table",
    "read_table": "load",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
