"""Names where a model or a table came from."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

AUTHORS_AND_YEAR = (
    r"(?P<authors>[^()]+?(?: \([A-Z]+\))?),?(?: ?\(| (?=\w+(?:[.,:] |\.?$)))"
    r"(?P<year>(?:1[5-9]|20)\d\d)[a-z]?(?!\w)\)?"
)
"""How a citation begins: "Ama, K. (2019)" or "Ama, K., 2019"."""
GENERATION = r"(?:[JS]n?r\.?|II|III|IV)"
_INITIALS = re.compile(r"(?:\w\.[ -]?)+\w?(?: [a-z]+)*|[A-Z](?:[ -]?[A-Z])?")


def authors_of(text: str) -> list[str]:
    """Split "Kerry, C. C., Subeno, T. and Okafor, J. I." or "Gardner and McKenzie"."""
    text = re.sub(rf"(?<=\.) (?={GENERATION}(?!\w))", ", ", text)
    groups = re.split(r",? (?:and|&) |; ", re.sub(r",? et al\.?", " and others", text))
    # In "Harlow, Henry and Penn, John", the last author shows that given names follow surnames.
    inverted = len(groups) > 1 and bool(re.search(rf", (?!{GENERATION}$)", groups[-1]))
    authors: list[str] = []
    for group in groups:
        first, *parts = group.split(", ")
        authors.append(first)
        for part in parts:
            lacks_given = inverted and not re.search(rf", (?!{GENERATION}$)", authors[-1])
            if lacks_given or _INITIALS.fullmatch(part) or re.fullmatch(GENERATION, part):
                authors[-1] += f", {part}"
            else:
                authors.append(part)
    return authors


def brief_citation(citation: str) -> str:
    """Write "Kerry et al. (2017)". Empty unless the citation begins with its authors and year."""
    found = re.match(AUTHORS_AND_YEAR, " ".join(citation.split()))
    if not found:
        return ""
    names = [author.partition(",")[0] for author in authors_of(found["authors"])]
    few = len(names) < 3 and "others" not in names
    return f"{' and '.join(names) if few else f'{names[0]} et al.'} ({found['year']})"


def is_built_in(model: Mapping[str, Any]) -> bool:
    return bool(model["origin"].startswith("popbench "))


def source_name(table: Mapping[str, Any]) -> str:
    """Name a table without the folders of the author's own computer."""
    source = str(table["source"])
    return source if "://" in source else PureWindowsPath(source).name


def without_folders(text: str, tables: Mapping[str, Mapping[str, Any]]) -> str:
    """Put `source_name` wherever a text gives the path of one of a result's tables."""
    # One path may be the end of another.
    for table in sorted(tables.values(), key=lambda table: -len(str(table["source"]))):
        text = text.replace(str(table["source"]), source_name(table))
    return text
