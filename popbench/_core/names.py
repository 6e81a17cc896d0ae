"""How places are named, and when two names are the same."""

import unicodedata

ONLY_SERIES = "population"
"""The code and name of the place in a table that names none."""


def match_key(text: str) -> str:
    """The form in which two spellings of one label are equal."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate({0x2019: "'", 0x2013: "-"})
    return " ".join(text.casefold().rstrip(".").split()) or text
