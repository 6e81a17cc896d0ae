"""The page's template, and the styles, scripts and chart library that it inlines."""

from __future__ import annotations

import base64
import gzip
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import jinja2
from markupsafe import Markup

from popbench._report import wording
from popbench._report.page import markup

_HERE = Path(__file__).parent
_STYLES = ("theme", "layout", "tables", "charts", "print")
_SCRIPTS = (
    *("text", "data", "tables", "plot", "place-charts", "overlays", "comparison-charts"),
    *("areas", "ages", "picker", "place-tables", "task", "address", "main"),
)


@cache
def template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        # Compiling the templates takes longer than filling them.
        bytecode_cache=jinja2.FileSystemBytecodeCache(),
    )
    environment.filters |= {
        "kind": lambda part: type(part).__name__,
        "prose": wording.as_html,
        "day": wording.day_in_words,
        "typeset": markup.typeset,
        "table_rows": markup.table_rows,
        "bar_widths": markup.bar_widths,
        "chart_content": markup.chart_content,
    }
    return environment.get_template("page.html.jinja")


@cache
def inlined() -> dict[str, Markup]:
    def joined(names: tuple[str, ...], suffix: str) -> Markup:
        paths = (_HERE / "static" / f"{name}.{suffix}" for name in names)
        return Markup("\n".join(path.read_text(encoding="utf-8") for path in paths))

    # Importing plotly to ask for this file would take longer than rendering the page.
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The report needs plotly: pip install plotly")
    library = Path(spec.origin).parent / "package_data" / "plotly.min.js"
    zipped = gzip.compress(library.read_bytes(), compresslevel=2, mtime=0)
    return {
        "styles": joined(_STYLES, "css"),
        "scripts": joined(_SCRIPTS, "js"),
        "plotly": Markup(base64.b64encode(zipped).decode()),
    }
