"""Where several readings remain, show each with flags that have been tried."""

import shlex
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from popbench._core.errors import InputError
from popbench._tables.source import Source

_MOST_SHOWN, _MOST_FLAGS = 6, 3


class Offer(NamedTuple):
    option: Literal["columns", "where"]
    key: str
    value: str

    def __str__(self) -> str:
        flag = "--column" if self.option == "columns" else "--where"
        return f"{flag} {shlex.quote(f'{self.key}={self.value}')}"

    def applied(self, source: Source) -> Source:
        value = self.value if self.option == "columns" else [self.value]
        given = getattr(source, self.option) | {self.key: value}
        return source.model_copy(update={self.option: given})


class Ambiguous(InputError):
    def __init__(self, cause: str, offers: list[Offer]) -> None:
        super().__init__(cause)
        self.offers = offers[: _MOST_SHOWN - 2] + offers[_MOST_SHOWN - 2 :][-2:]


def with_tried_offers(
    error: Ambiguous, source: Source, first_figure: Callable[[Source], float]
) -> InputError:
    faults: list[str] = []

    def working(offers: list[Offer], given: Source, before: tuple[Offer, ...]) -> Iterator[str]:
        for offer in offers:
            flags, options = (*before, offer), offer.applied(given)
            text = " ".join(map(str, flags))
            try:
                yield f"{text} reads {first_figure(options):.13g}"
            except Ambiguous as further:
                if len(flags) < _MOST_FLAGS and (
                    way := next(working(further.offers[:2], options, flags), "")
                ):
                    yield way
            except InputError as fault:
                faults.append(f" With {text}, {fault}")

    if ways := list(working(error.offers, source, ())):
        keys = ", ".join(dict.fromkeys(f"{offer.option}:" for offer in error.offers))
        return InputError(f"{error} Choose one ({keys}): {'; '.join(ways)}.")
    return InputError(
        f"{error}{faults[0] if faults else ' Delete the figures that you do not need.'}"
    )
