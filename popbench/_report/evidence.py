"""Says what the back-tests on the place and on its peers show about the recommended model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from popbench._report.wording import count, named, ordinal, percent, series_of

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Evidence:
    task: Row
    tables: Mapping[str, Row]
    owner: str
    """Whose record the own record is, as in "Ghana's"."""
    tied: Sequence[str]
    """The models that are tied for the lead in every test of the own record."""

    def why(self) -> str:
        advice, pick = self.task["advice"], self._model(self.task["advice"]["recommended"])
        key = "own_error" if pick["peers_error"] is None else "peers_error"
        if pick[key] is None:
            return f"There are too few dates to test {named(pick['model'])} on."
        tested = [row for row in advice["models"] if row[key] is not None]
        where = self._on_own() if key == "own_error" else self._on_peers()
        missed = "missed the age groups" if advice["by_age"] else "missed"
        miss = f"{named(pick['model'])} {missed} by {percent(pick[key])} on average"
        best = min(tested, key=lambda row: row[key])
        if len(tested) == 1:
            return f"Tested {where}, {miss}."
        if best[key] >= pick[key]:
            least = f"Tested {where}, {miss}, the least of {len(tested)} models."
            rivals = [named(label) for label in self.tied if label != pick["model"]]
            if key == "own_error" and rivals and pick["model"] in self.tied:
                return f"{least} Its lead over {series_of(rivals)} could be chance."
            return least
        rank = 1 + sum(row[key] < pick[key] for row in tested)
        standing = f"Tested {where}, {miss}, {ordinal(rank)} of {len(tested)} models"
        if advice["models"][0] is pick and key == "peers_error":
            return f"{standing}, and it comes first once {self.owner} own record is weighed in."
        return f"{standing}; {named(best['model'])} missed by {percent(best[key])}."

    def own_winner(self) -> str:
        advice = self.task["advice"]
        if advice["own_winner"] in (None, advice["recommended"]) or not advice["peers"]:
            return ""
        winner, pick = self._model(advice["own_winner"]), self._model(advice["recommended"])
        said = f"{named(winner['model'])} did best on {self.owner} own record"
        if winner["peers_error"] is None:
            reach = count(advice["own"]["horizon"], "year")
            return f"{said}, which reaches {reach} ahead at most, but cannot run on other places."
        if pick["peers_error"] is None or winner["peers_error"] <= pick["peers_error"]:
            return f"{said}, but is not among the models that made this projection."
        little = "one history is" if self.task["series"] == 1 else "so few places are"
        return (
            f"{said}, but {little} too little evidence to choose by: on the other places it "
            f"missed by {percent(winner['peers_error'])}."
        )

    def cautions(self, horizon: float) -> Iterator[str]:
        advice = self.task["advice"]
        tests = advice["peers"] or advice["own"]
        if tests and tests["horizon"] < 0.8 * horizon:
            yield (
                f"The projection reaches {horizon:.0f} years ahead, and the tests only "
                f"{tests['horizon']}, so expect larger errors."
            )
        absent = [
            row for row in advice["models"] if row["peers_error"] is None and row["projected"]
        ]
        if advice["peers"] and absent:
            verb = "is" if len(absent) == 1 else "are"
            yield (
                f"{series_of([named(row['model']) for row in absent])} cannot run on the other "
                f"places, and {verb} judged on {self.owner} own record."
            )
        if unstable := self._model(advice["recommended"])["unstable"]:
            yield f"{named(advice['recommended'])} often {unstable} on the other places."

    def _model(self, label: str) -> Row:
        row: Row = next(row for row in self.task["advice"]["models"] if row["model"] == label)
        return row

    def _on_peers(self) -> str:
        peers = self.task["advice"]["peers"]
        source = self.tables[peers["table"]]["source"]
        places = count(peers["places"], "other country", "other countries")
        if not source.startswith("world") or PurePath(source).suffix:
            places = count(peers["places"], "other place")
        return f"{count(peers['horizon'], 'year')} ahead on {places}, weighted by likeness"

    def _on_own(self) -> str:
        own = self.task["advice"]["own"]
        places = f" ({own['places']:,} places)" if own["places"] > 1 else ""
        return f"up to {count(own['horizon'], 'year')} ahead on {self.owner} own record{places}"
