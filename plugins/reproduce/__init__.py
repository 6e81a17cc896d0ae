"""The five papers' printed figures, beside what their plugins compute."""

from __future__ import annotations

from dataclasses import asdict

import pandas as pd

from . import attafuah_2024, ayinde_2019, kerry_2017, opoku_sarkodie_2015, oyamakin_2019

_PAPERS = (opoku_sarkodie_2015, kerry_2017, oyamakin_2019, ayinde_2019, attafuah_2024)


def figures() -> pd.DataFrame:
    """Return `paper, quantity, printed, computed, verdict, note, should_match` for each figure.

    `printed` is NaN where the paper gives no figure. `should_match` is false for a known erratum.
    """
    rows = [{"paper": paper.NAME, **asdict(row)} for paper in _PAPERS for row in paper.figures()]
    return pd.DataFrame(rows)
