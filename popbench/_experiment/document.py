"""Reads an experiment's YAML into plain values, and remembers the line that each came from.

PyYAML's own constructors follow YAML 1.1, where NO is false, 01001 is 513, 2e8 is text and a
repeated key wins silently. So PyYAML parses, and the values are built here.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from popbench._core.errors import InputError
from popbench._core.notes import say
from popbench._tables.decode.text import as_utf8

MOST_BYTES = 500_000
MOST_DEPTH = 40
MOST_VALUES = 200_000

Place = tuple[str | int, ...]

# Under these keys a value is a name, whatever it looks like.
_TEXT_KEYS = {"name", "label", "description", "series", "columns", "where", "sheet", "members"}
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9_]{0,30})")
_FLOAT = re.compile(r"[-+]?((0|[1-9][0-9_]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS: dict[str, object] = {"true": True, "false": False, "null": None, "~": None}
_WORDS |= {".inf": float("inf"), "+.inf": float("inf"), "-.inf": float("-inf")}
_PLAIN = "plain"
_TEXT_TAG = "tag:yaml.org,2002:str"
_TAGS = {_PLAIN} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}


@dataclass(frozen=True)
class Document:
    content: Any
    name: str = "the experiment"
    folder: Path = Path()
    """What relative paths start from."""
    lines: dict[Place, int] = field(default_factory=dict)

    def locate(self, place: Place) -> str:
        for length in range(len(place), -1, -1):
            if place[:length] in self.lines:
                return f"{self.name}, line {self.lines[place[:length]]}"
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place)
        return f"{self.name}, {path.lstrip('.')}" if path else self.name

    def fault(self, place: Place, message: object) -> InputError:
        return InputError(f"{self.locate(place)}: {message}")

    def task_fault(self, place: Place, task: str, message: object) -> InputError:
        return self.fault(place, f"in the task '{task}', {message}")


def read_document(path: Path) -> Document:
    text = _text_of(path)
    builder = _Builder(str(path))
    try:
        root = _compose(text)
    except _TooDeep as deep:
        raise InputError(
            f"{path}, line {deep}: values are nested more than {MOST_DEPTH} deep, which is the "
            "limit. Check the brackets and the indentation."
        ) from None
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(path, text, error)) from error
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{path}, line {line}: this is not plain text. Save the experiment as a text file."
        ) from error
    content = builder.value(root, ()) if root else None
    if content is None:
        raise InputError(f"{path}, line 1: the file is empty. It needs data, models and tasks.")
    return Document(content, str(path), path.parent, builder.lines)


def read_value(text: str, name: str) -> Any:
    """Read one value, such as 20, yes or [1e8, 5e8]. Anything else is plain text."""
    if not text.startswith(("[", "{", '"', "'")):
        return _scalar(text, as_text=False)
    try:
        root = _compose(text)
    except (yaml.YAMLError, _TooDeep) as error:
        raise InputError(
            f"{name}: cannot read '{text:.60}'. Check its brackets and quotes."
        ) from error
    return _Builder(name).value(root, ()) if root else None


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            raw = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from error
    if len(raw) > MOST_BYTES:
        raise InputError(
            f"{path}: an experiment may have at most {MOST_BYTES:,} bytes. "
            "If this is a table, name it under data: in an experiment."
        )
    try:
        unicode, assumed = as_utf8(raw, None)
    except InputError as error:
        raise InputError(f"{path}: this is not text in UTF-8. Save the experiment so.") from error
    if assumed:
        say(f"{path}: not UTF-8, so read as {assumed}. Save it as UTF-8 if names look wrong.")
    text = unicode.decode("utf-8")
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff")).rstrip("\x1a\0")
    # Text pasted from a web page may keep its code fence, and be indented with no-break spaces.
    text = re.sub(r"(?m)^```\w*$", "", text)
    text = re.sub(r"(?m)(^|(?<=[:,-]))[ \xa0]+", lambda gap: " " * len(gap[0]), text)
    return re.sub(r"(?m)[ \t\xa0]+$|(?<=[^\s])[ ]*\t[ \t]*", lambda gap: " ", text)


class _TooDeep(Exception):
    """Its argument is the line."""


class _Composer(yaml.SafeLoader):
    depth = 0

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        return _TEXT_TAG if kind is yaml.ScalarNode and not implicit[0] else _PLAIN

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MOST_DEPTH:
            raise _TooDeep(self.get_mark().line + 1)
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def _compose(text: str) -> yaml.Node | None:
    node: yaml.Node | None = yaml.compose(text, Loader=_Composer)
    return node


def _syntax_message(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark or error.context_mark
    line = mark.line + 1 if mark else 1
    lines = text.split("\n")
    if line <= len(lines) and "\t" in lines[line - 1]:
        return f"{path}, line {line}: this line is indented with a tab. Indent with spaces."
    for number in range(min(line, len(lines)), max(line - 3, 0), -1):
        if cramped := re.match(r"\s*(-(?=[^\s\d-])|[\w-]+:(?=\S))", lines[number - 1]):
            return f"{path}, line {number}: put a space after '{cramped[1]}'."
    begun = error.context_mark.line + 1 if error.context_mark else line
    context = f" ({error.context} from line {begun})" if error.context and begun != line else ""
    return (
        f"{path}, line {line}: this is not valid YAML: {error.problem}{context}. Check the "
        "indentation and the brackets, and put single quotes around text with a colon or a \\."
    )


class _Builder:
    def __init__(self, name: str) -> None:
        self.lines: dict[Place, int] = {}
        self._name = name
        self._values = 0

    def value(self, node: yaml.Node, place: Place, as_text: bool = False) -> Any:
        self._count(node, len(place))
        self.lines.setdefault(place, node.start_mark.line + 1)
        if node.tag not in _TAGS:
            raise self._fault(node, f"the tag {node.tag} is not allowed. Remove it.")
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, (*place, i), as_text) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            built = {}
            for key, (key_node, item) in self._pairs(node, len(place)).items():
                self.lines[(*place, key)] = key_node.start_mark.line + 1
                text = key in _TEXT_KEYS or (as_text and place[-1] in ("columns", "where"))
                built[key] = self.value(item, (*place, key), text)
            return built
        return node.value if node.tag == _TEXT_TAG else _scalar(node.value, as_text)

    def _pairs(self, node: yaml.Node, depth: int) -> dict[str, tuple[yaml.Node, yaml.Node]]:
        if not isinstance(node, yaml.MappingNode):
            raise self._fault(node, "<< merges a mapping. Point it at one.")
        own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        merged: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for key, item in node.value:
            self._count(key, depth)
            if not isinstance(key, yaml.ScalarNode):
                raise self._fault(key, "a key must be a single word. Check the brackets.")
            if key.value == "<<":
                for other in item.value if isinstance(item, yaml.SequenceNode) else [item]:
                    merged = self._pairs(other, depth + 1) | merged
            elif key.value in own:
                first = own[key.value][0].start_mark.line + 1
                again = key.start_mark.line + 1
                raise self._fault(
                    key,
                    f"'{key.value}' is given twice, on line {first} and line {again}. Keep one.",
                )
            else:
                own[key.value] = key, item
        return merged | own

    def _count(self, node: yaml.Node, depth: int) -> None:
        self._values += 1
        if depth > MOST_DEPTH:
            raise self._fault(node, f"aliases nest more than {MOST_DEPTH} deep. Remove the loop.")
        if self._values > MOST_VALUES:
            raise self._fault(node, f"aliases expand to over {MOST_VALUES:,} values. Use fewer.")

    def _fault(self, node: yaml.Node, message: str) -> InputError:
        return InputError(f"{self._name}, line {node.start_mark.line + 1}: {message}")


def _scalar(text: str, as_text: bool) -> Any:
    if text in ("", "~", "null"):
        return None
    if as_text:
        return text
    if _INTEGER.fullmatch(text):
        return int(text.replace("_", ""))
    if _FLOAT.fullmatch(text):
        return float(text.replace("_", ""))
    return _WORDS.get(text.lower(), text)
