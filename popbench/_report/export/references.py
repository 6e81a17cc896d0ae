"""The works to cite: popbench, each model's paper and each table of data."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from popbench._report.export.latex_text import definitions, escape
from popbench._report.export.names import distinct, slug
from popbench._report.provenance import (
    AUTHORS_AND_YEAR,
    GENERATION,
    authors_of,
    source_name,
)
from popbench._results.run_record import ModelRecord, RunRecord, SourceRecord

_CITATION = re.compile(
    rf"{AUTHORS_AND_YEAR}[.,:] "
    r"(?P<title>.+?)(?:(?:\.|(?<=[?!])) (?=[A-Z])(?P<rest>.+?))?\.?"
)
_JOURNAL = re.compile(
    r"(?P<journal>[^\d:]+?),? (?:(?P<volume>\d+)(?: ?\((?P<number>[\w–-]+)\))?)?"
    r"(?:[,:]? ?(?P<pages>(?<= )\d+[–-]+\d+|e\d+))?"
)
_PUBLISHER = re.compile(r"(?P<address>[^\d:]+): (?P<publisher>[^\d:]+)")


@dataclass(frozen=True)
class Reference:
    key: str
    kind: str
    fields: Mapping[str, str]
    text: str
    """As a list of references prints it."""
    authors: list[str] = field(default_factory=list)
    models: list[str] = field(default_factory=list)


def references(record: RunRecord, chosen: Sequence[str] = ()) -> list[Reference]:
    cited: dict[str, list[str]] = {}
    built_in, found = [], []
    for label, model in record.models.items():
        if chosen and label not in chosen:
            continue
        if works := list(filter(str.strip, (model.original_citation, model.citation))):
            for work in works:
                cited.setdefault(" ".join(work.split()), []).append(label)
        elif model.is_built_in:
            built_in.append(label)
        else:
            found.append(_uncited(label, model))
    found += [replace(_parsed(text), models=labels) for text, labels in cited.items()]
    found.sort(key=lambda reference: reference.text.casefold())
    title = f"popbench, version {record.versions.get('popbench', '')}"
    fields = {"title": title, "howpublished": "Software"}
    found.append(Reference("popbench", "misc", fields, f"{title}. Software.", models=built_in))
    tables = {table.sha256 or key: table for key, table in record.tables.items()}
    found += map(_data_source, tables.values())
    keys = distinct(reference.key for reference in found)
    return [replace(reference, key=key) for reference, key in zip(found, keys, strict=True)]


def bibtex(cited: list[Reference]) -> str:
    entries = []
    for reference in cited:
        fields = {name: escape(text) for name, text in reference.fields.items()}
        # BibTeX changes the case of a bare title.
        fields["title"] = f"{{{fields['title']}}}"
        if "pages" in fields:
            fields["pages"] = re.sub("[–-]+", "--", reference.fields["pages"])
        if reference.authors:
            fields = {"author": " and ".join(map(_bibtex_name, reference.authors)), **fields}
        else:
            fields["key"] = reference.key
        if reference.models:
            fields["keywords"] = escape(", ".join(reference.models))
        lines = "".join(f"  {name} = {{{text}}},\n" for name, text in fields.items())
        entries.append(f"@{reference.kind}{{{reference.key},\n{lines}}}\n")
    if macros := definitions("".join(entries)).strip():
        entries.insert(0, f"@preamble{{{{{macros}}}}}\n")
    return "\n".join(entries)


def _bibtex_name(author: str) -> str:
    """BibTeX reads "Harlow, Jr., H. S.", and keeps a name whole only in braces."""
    surname, *rest = author.split(", ")
    generation = [part for part in rest if re.fullmatch(GENERATION, part)]
    given = " ".join(part for part in rest if part not in generation)
    name = escape(", ".join(filter(None, [surname, *generation, given])))
    return name if given or " " not in name else f"{{{name}}}"


def _parsed(citation: str) -> Reference:
    """Split "Authors (year). Title. Journal 1(2), 3-4." into fields. Other text is kept whole."""
    match = _CITATION.fullmatch(citation)
    if not match:
        return Reference(_key(citation.split()[0]), "misc", {"title": citation}, citation)
    authors, year, rest = authors_of(match["authors"]), match["year"], match["rest"] or ""
    kind, fields = "misc", {"title": match["title"], "year": year}
    if (journal := _JOURNAL.fullmatch(rest)) and (journal["volume"] or journal["pages"]):
        kind, fields = "article", fields | {n: v for n, v in journal.groupdict().items() if v}
    elif book := _PUBLISHER.fullmatch(rest):
        kind, fields = "book", fields | book.groupdict()
    elif rest:
        fields["howpublished"] = rest
    key = _key(authors[0].partition(",")[0]) + year
    return Reference(key, kind, fields, citation, authors)


def _uncited(label: str, model: ModelRecord) -> Reference:
    title = f"The model {label}"
    fields = {"title": title, "howpublished": "A popbench plugin, which names no publication"}
    text = f"{title}. {model.summary} {fields['howpublished']}."
    return Reference(f"model-{_key(label)}", "misc", fields, text, models=[label])


def _data_source(table: SourceRecord) -> Reference:
    name = source_name(table)
    checksum = f", SHA-256 {table.sha256[:12]}" if table.sha256 else ""
    edition = f", edition {table.edition}" if table.edition else ""
    about = f"Data: {name}{edition}{checksum}"
    credit = " ".join(table.credit.split())
    title, _, note = re.sub(r"(?<=[\w)]{3})(?<!\bal)\. ", "\n", credit, count=1).partition("\n")
    fields = {"title": title.rstrip(".") or name, "howpublished": about}
    fields |= {"note": note.rstrip(".")} if note else {}
    text = f"{credit} {about}.".strip()
    return Reference(f"data-{_key(name.rpartition('.')[0] or name)}", "misc", fields, text)


def _key(text: str) -> str:
    return slug(text) or "source"
