"""What was detected and left out, gathered into a line or two for the user."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field

from popbench._core.errors import listing


@dataclass
class Report:
    summary: str = ""
    checksum: str = ""  # Of the tidy form, for a DataFrame, which has no bytes of its own.
    detected: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def copy(self) -> "Report":
        return deepcopy(self)

    def unused(self, columns: list[str]) -> None:
        if columns:
            self.left_out.append(f"the column{'s' * (len(columns) > 1)} {quoted(columns, 3)}")

    def lines(self, label: str) -> list[str]:
        first = f"{label}: {'; '.join(dict.fromkeys([self.summary, *self.detected]))}."
        if self.left_out:
            first += f" Left out: {'; '.join(dict.fromkeys(self.left_out))}."
        return [first, f"{label}: {' '.join(self.warnings)}"] if self.warnings else [first]


def quoted(texts: Iterable[str], most: int = 6) -> str:
    return listing((repr(text if len(text) < 70 else text[:67] + "...") for text in texts), most)
