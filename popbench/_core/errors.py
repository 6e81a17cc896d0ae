"""The faults that popbench reports, and the wording that their messages share."""

import difflib
from collections.abc import Iterable

from popbench._core.keywords import for_caller


class PopbenchError(Exception):
    """A fault with a message meant for the user. The command line exits with status 1.

    Examples
    --------
    >>> try:
    ...     result.write("results/nigeria")
    ... except popbench.PopbenchError as error:
    ...     print(error)
    """

    def __str__(self) -> str:
        return for_caller(super().__str__())


class InputError(PopbenchError, ValueError):
    """A fault in what the user gave. The command line exits with status 2.

    Examples
    --------
    >>> try:
    ...     popbench.read_table("districts.csv")
    ... except popbench.InputError as error:
    ...     print(error)
    """


class SkipSeries(Exception):
    """Raised by a model that does not apply to a series. The message is the reason.

    Examples
    --------
    >>> raise SkipSeries("needs a growing population")
    """


class FitFailed(Exception):
    """Raised by a model that tried and found no answer. The message is the reason.

    Examples
    --------
    >>> raise FitFailed("the equation has no root")
    """


def nearest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the closest valid name, or else lists some of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    return f"Choose from: {listing(by_folded.values(), 30)}." if by_folded else ""


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join the first few items with commas, and count the rest."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
