"""The manual lists every code that a note can have, and no other."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
# These are chosen as the program runs.
COMPUTED = {"collapses", "explodes", "package_missing", "earlier_release"}


def codes_in_the_source():
    for path in [*ROOT.glob("popbench/**/*.py"), *ROOT.glob("plugins/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and len(node.args) > 1:
                makes_a_note = re.match(
                    r"(\w+\.)?(warning|info|warn|Note)\b", ast.unparse(node.func)
                )
                if makes_a_note and isinstance(node.args[0], ast.Constant):
                    yield node.args[0].value


def test_every_code_is_listed_with_what_to_do():
    rows = re.findall(r"(?m)^\| (`.*?) \|.*\S.* \|$", (ROOT / "docs/notes.md").read_text("utf-8"))
    assert set(re.findall(r"`(\w+)`", " ".join(rows))) == {*codes_in_the_source(), *COMPUTED}
