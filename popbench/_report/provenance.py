"""Names where a model or a table came from."""

from __future__ import annotations

import re
from pathlib import PureWindowsPath

from popbench._results.run_record import ModelRecord, RunRecord, SourceRecord

AUTHORS_AND_YEAR = (
    r"(?P<authors>[^()]+?(?: \([A-Z]+\))?),?(?: ?\(| (?=\w+(?:[.,:] |\.?$)))"
    r"(?P<year>(?:1[5-9]|20)\d\d)[a-z]?(?!\w)\)?"
)
"""How a citation begins: "Ama, K. (2019)" or "Ama, K., 2019"."""
GENERATION = r"(?:[JS]n?r\.?|II|III|IV)"
_MOST_CHARACTERS_OF_A_SOURCE = 40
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


def credit(model: ModelRecord) -> str:
    """Write "Verhulst (1838), as used by Kerry et al. (2017)", or the one source that there is."""
    both = filter(None, (model.original_citation, model.citation))
    return ", as used by ".join(map(short_source, both))


def short_source(citation: str) -> str:
    """Give a citation's authors and year, or else its first words."""
    cut = len(citation) > _MOST_CHARACTERS_OF_A_SOURCE
    return brief_citation(citation) or citation[:_MOST_CHARACTERS_OF_A_SOURCE] + "…" * cut


def source_name(table: SourceRecord) -> str:
    """Name a table without the folders of the author's own computer."""
    return table.source if "://" in table.source else PureWindowsPath(table.source).name


def without_folders(text: str, record: RunRecord) -> str:
    """Put `source_name` wherever a text gives the path of one of a result's tables."""
    # One path may be the end of another.
    for table in sorted(record.tables.values(), key=lambda table: -len(table.source)):
        text = text.replace(table.source, source_name(table))
    return text
