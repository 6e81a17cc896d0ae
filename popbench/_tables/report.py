"""What was understood and left out, in a few lines for the user."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from popbench._core.arrays import Bools
from popbench._core.errors import listing
from popbench._core.notes import Note, info

_TOPICS = ("places", "totals", "dates", "groups", "unit", "measure")
_MOST_NAMED = 12


@dataclass
class Report:
    checksum: str = ""  # Of the tidy form, for a DataFrame, which has no bytes of its own.
    summary: dict[str, str] = field(default_factory=dict)  # What was found, by topic.
    sources: dict[str, list[str]] = field(default_factory=dict)  # Where it was found, by topic.
    detected: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    unread: dict[str, dict[str, None]] = field(default_factory=dict)  # Columns, by reason.
    has_ages: bool = False

    def copy(self) -> "Report":
        return deepcopy(self)

    def understood(self, topic: str, text: str) -> None:
        self.sources.setdefault(topic, []).append(text)

    def unused(self, columns: list[str], reason: str) -> None:
        if columns:
            self.unread.setdefault(reason, {}).update(dict.fromkeys(columns))

    def lines(self, label: str) -> list[Note]:
        """One note on how the table was read, and then any others."""
        sources = [text for topic in _TOPICS for text in self.sources.get(topic, [])]
        summary = ", ".join(self.summary[topic] for topic in _TOPICS if topic in self.summary)
        first = f"{label}: {_joined([summary, *sources, *self.detected])}."
        if left_out := self._left_out():
            first += f" Left out: {left_out}."
        return [info("table_read", first), *(about_table(label, note) for note in self.notes)]

    def account(self, label: str) -> list[str]:
        """The first of `lines`, with each topic on a line of its own."""
        said = {t: _joined([self.summary.get(t, ""), *self.sources.get(t, [])]) for t in _TOPICS}
        found = {
            "places": _joined([said["places"], said["totals"] or "no totals"]),
            "dates": said["dates"],
            "figures": _joined([said["measure"] or "population", said["unit"], said["groups"]]),
            "also": _joined(self.detected),
            "left out": self._left_out(),
        }
        return [f"{label}:", *(f"  {topic:<9} {text}" for topic, text in found.items() if text)]

    def _left_out(self) -> str:
        columns = [
            f"the column{'s' * (len(names) > 1)} {quoted(names, _MOST_NAMED)} ({reason})"
            for reason, names in self.unread.items()
        ]
        return _joined([*self.left_out, *columns])


def about_table(label: str, note: Note) -> Note:
    """Notes are shown beside results, whose readers have no use for the author's folders."""
    name = path.name if (path := PurePath(label)).is_absolute() else label
    return replace(note, text=f"{name}: {note.text}")


def _joined(texts: list[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))


def quoted(texts: Iterable[str], most: int = 6) -> str:
    return listing((repr(text if len(text) < 70 else text[:67] + "...") for text in texts), most)


def more_like_it(faulty: Bools) -> str:
    """Count the faults beyond the one that a message names."""
    return f" ({faulty.sum() - 1:,} more like it)" if faulty.sum() > 1 else ""
