"""Notes for the user. They go to stderr, so that stdout holds results alone."""

import sys


def say(note: str) -> None:
    print(note, file=sys.stderr)
