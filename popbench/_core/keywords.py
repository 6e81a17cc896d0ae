"""Messages name the command line's flags. In a notebook, they name Python's keywords instead."""

import re
import sys

# A command in backticks, or a quoted cell of the user's table, stays as it is.
_FLAG = re.compile(
    r"`[^`]*`|(?<!\w)'[^']*'"
    r"|(?<![\w-])--(?P<flag>[a-z]+)(?![\w-])"
    r"(?: (?P<key>\w+)=(?P<item>\w+)| '(?P<quoted>[^']*)'| (?P<value>[A-Z]{3,}|\d(?:[\d,-]*\d)?"
    r"|keep|count|estimate|age,sex|age|sex|persons|thousands|millions|point|comma|\w+-first)\b)?"
    r"(?: \(\w+:[^()]*\))?"
)
_KEYWORDS = {"column": "columns", "plugin": "plugins"}


def for_caller(message: str) -> str:
    ipython = sys.modules.get("IPython")
    return _FLAG.sub(_as_keyword, message) if ipython and ipython.get_ipython() else message


def _as_keyword(found: re.Match[str]) -> str:
    if not found["flag"]:
        return found[0]
    keyword = _KEYWORDS.get(found["flag"], found["flag"])
    value = found["quoted"] or found["value"] or ""
    if found["key"]:
        value = f'{{"{found["key"]}": "{found["item"]}"}}'
    elif keyword == "notes":
        value = "True"
    elif value and not (value.isdecimal() or value.isupper()):
        value = f'"{value}"'
    return f"{keyword}={value}" if value else f"`{keyword}`"
