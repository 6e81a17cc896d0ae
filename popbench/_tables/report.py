"""What was detected and left out, gathered into a line or two for the user."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from popbench._errors import listing


@dataclass
class Report:
    detected: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def lines(self, label: str, summary: str) -> list[str]:
        first = f"{label}: {'; '.join(dict.fromkeys([summary, *self.detected]))}."
        if self.left_out:
            first += f" Left out: {'; '.join(self.left_out)}."
        return [first, f"{label}: {' '.join(self.warnings)}"] if self.warnings else [first]


def quoted(texts: Iterable[str], most: int = 6) -> str:
    return listing((repr(text if len(text) < 70 else text[:67] + "...") for text in texts), most)
