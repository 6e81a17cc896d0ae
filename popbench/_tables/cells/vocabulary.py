"""What headers and labels mean. The words themselves are in words.csv, for every language."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import cached_property, lru_cache
from pathlib import Path

_WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d_])(?=\d)|(?<=\d)(?=[^\W\d_])")
UNSPACED_SCRIPT = re.compile("[\u3040-\u9fff\uac00-\ud7af\u0e00-\u0e7f]")
_SPACED_OUT = re.compile("(?:[\u4e00-\u9fff\uac00-\ud7af] )+[\u4e00-\u9fff\uac00-\ud7af]")  # 人 口

with Path(__file__).with_name("words.csv").open(encoding="utf-8-sig", newline="") as _file:
    _ROWS = [(row["concept"], row["language"], row["term"]) for row in csv.DictReader(_file)]


def without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=2**16)
def fold(text: str) -> str:
    """Reduce text to lower-case words without accents or punctuation."""
    spaced = _WORD_BREAK.sub(" ", without_accents(text[:400])).casefold()
    words = " ".join(re.findall(r"[^\W_]+|[%±]", spaced))
    return words.replace(" ", "") if _SPACED_OUT.fullmatch(words) else words


def terms(*concepts: str, languages: Collection[str] = ()) -> list[str]:
    """List the terms for these concepts, in the given languages or else in all."""
    return [
        term
        for concept, language, term in _ROWS
        if concept in concepts and (not languages or language in languages)
    ]


def languages_of(concept: str, term: str) -> list[str]:
    return [row[1] for row in _ROWS if (row[0], row[2]) == (concept, term)]


class Words:
    """Terms to look for in a text. A star stands for any further letters."""

    def __init__(self, entries: Iterable[str]) -> None:
        self._entries = list(entries)

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        words: list[str] = []
        signs: list[str] = []  # Of scripts that put no spaces between words.
        for entry in map(str.strip, self._entries):
            pattern = r"\w*".join(re.escape(fold(piece)) for piece in entry.split("*"))
            (signs if UNSPACED_SCRIPT.search(entry) else words).append(pattern)
        spaced, unspaced = (
            "|".join(sorted(p, key=len, reverse=True)) or "(?!)" for p in (words, signs)
        )
        return re.compile(rf"(?<!\S)(?:{spaced})(?!\S)|{unspaced}")

    def within(self, text: str) -> bool:
        return self._pattern.search(fold(text)) is not None

    def starts(self, text: str) -> bool:
        return self._pattern.match(fold(text)) is not None

    def split(self, text: str) -> list[str]:
        return [piece.strip() for piece in self._pattern.split(fold(text))]

    def removed_from(self, text: str) -> str:
        return " ".join(self._pattern.sub(" ", fold(text)).split())

    def make_up(self, text: str) -> bool:
        return bool(fold(text)) and not self.removed_from(text)


def words(*concepts: str) -> Words:
    return Words(terms(*concepts))


_TOTAL_ALONE = frozenset(map(fold, terms("total_alone")))


def is_all(text: str) -> bool:
    """Say whether this is a word for "total" that is too short to look for inside others."""
    return fold(text) in _TOTAL_ALONE


TIME = words("time")
TIME_QUALIFIERS = words("time_qualifier")
MONTH_OR_QUARTER = words("month", "quarter")
DAY = words("day")
POPULATION = words("population")
VALUE = words("value")
TOTAL = words("total")
EVERYONE = words("everyone")
MALE, FEMALE, SEX = words("male"), words("female"), words("male", "female")
OTHER_SEX = words("other_sex")
NOT_STATED = words("not_stated")
PART = words("part", "urban", "rural")
MEASURE = words("measure")
EVENT = words("event")
NOT_POPULATION = words("not_population")
PLACE = words("place")
CODE = words("code")
SEX_HEADER, AGE_HEADER = words("sex_header"), words("age_header")
SEX_OR_AGE = words("sex_header", "age_header")
BREAKDOWN = words("sex_header", "age_header", "marital_status", "nationality", "breakdown")
RESIDENCE = words("urban", "rural")
ANNOTATION = words("annotation")
UNIT = words("unit")
NOTE_OPENING = words("note_opening")
ABOUT_THE_DATA = words("about_the_data")
VARIANT, VARIANT_NAME = words("variant"), words("variant_name")
PROJECTION = words("projection")
OBSERVED = words("observed", "count", "estimate")
COUNTED_ONCE = words("counted_once")  # France's "population totale" counts students twice.
ALTERNATIVE = words("alternative")  # Heads rival figures for the same people.
INDICATOR = words("indicator")
SERIAL = words("serial")
LINKS = words("link")
OF_WHICH = words("of_which")
SCALES = tuple(map(words, ("continent", "country", "state", "district")))  # From the coarsest.
