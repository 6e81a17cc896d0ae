"""Writes the Python reference from the docstrings, and the JSON Schema of an experiment."""

import inspect
import json
import re
from pathlib import Path

import popbench
from popbench._experiment.schema import json_schema

ROOT = Path(__file__).parents[1]
FUNCTIONS = ("run", "project", "intercensal", "read_table", "read_result", "from_statsforecast")
METHODS = ("write", "export", "to_statsforecast")


def section(title: str, thing: object) -> str:
    text, *rest = re.split(r"\n\n(\w+)\n-{3,}\n", inspect.getdoc(thing) or "")
    parts = dict(zip(rest[::2], rest[1::2], strict=True))
    lines = [f"## {title}", text]
    parameters = re.findall(
        r"(?m)^(\S.*?)(?: : .*)?\n((?: {4}.*\n?)+)", parts.get("Parameters", "")
    )
    if parameters:
        lines.append(
            "\n".join(f"- `{name}`: {' '.join(about.split())}" for name, about in parameters)
        )
    if example := re.findall(r"(?m)^(?:>>>|\.\.\.) ?(.*)", parts.get("Examples", "")):
        lines.append("\n".join(["```python", *example, "```"]))
    return "\n\n".join(lines)


def reference() -> str:
    sections = [section(name, getattr(popbench, name)) for name in FUNCTIONS]
    sections.append(section("Result", popbench.Result))
    sections += [section(f"Result.{name}", getattr(popbench.Result, name)) for name in METHODS]
    others = ", ".join(
        f"`{name}`" for name in popbench.__all__ if name not in (*FUNCTIONS, "Result")
    )
    opening = "# Python reference\n\n<!-- Made from the docstrings by docs/generate.py. -->"
    closing = (
        "## For plugins\n\nThe [plugin reference](plugin-reference.md) covers the other names, and "
        f"`help()` shows each one's docstring: {others}."
    )
    return "\n\n".join([opening, *sections, closing]) + "\n"


if __name__ == "__main__":
    (ROOT / "docs/python.md").write_text(reference(), encoding="utf-8")
    schema = json.dumps(json_schema(), indent=2) + "\n"
    (ROOT / "experiments/experiment.schema.json").write_text(schema, encoding="utf-8")
