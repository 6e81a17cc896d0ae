"""Says what the back-tests on the place and on its peers show about the recommended model."""

from __future__ import annotations

import math
from collections.abc import Iterator

from popbench._report.task import Task
from popbench._report.wording import count, joined, named, ordinal, percent, series_of

_TABLES_OF_COUNTRIES = ("world", "world_by_age", "worldbank")


class Evidence:
    def __init__(self, task: Task, owner: str) -> None:
        """`owner` says whose record the own record is, as in "Ghana's"."""
        assert task.about.advice is not None
        self._task, self._advice, self._owner = task, task.about.advice, owner
        self._rows = {row.model: row for row in task.candidates}
        self._pick = self._rows[self._advice.recommended]
        self.is_from_peers = not math.isnan(self._pick["peers_error"])

    def why(self) -> str:
        pick, key = self._pick, "peers_error" if self.is_from_peers else "own_error"
        if math.isnan(pick[key]):
            return f"There are too few dates to test {named(pick.model)} on."
        tested = [row for row in self._rows.values() if not math.isnan(row[key])]
        missed = "missed the age groups" if self._advice.by_age else "missed"
        text = f"Tested {self._where()}, {named(pick.model)} {missed} by {percent(pick[key])}"
        text += " on average"
        best = min(tested, key=lambda row: row[key])
        place = 1 + sum(row[key] < pick[key] and row.rank != pick.rank for row in tested)
        if len(tested) > 1:
            text += f", {'the least' if place == 1 else ordinal(place)} of {len(tested)} models"
        weighed = f"once {self._owner} own record is weighed in"
        if place > 1 and pick.rank == 1 and self.is_from_peers:
            text += f", and it comes first {weighed}"
        elif place > 1:
            text += f"; {named(best.model)} missed by {percent(best[key])}"
        elif pick.rank not in (None, 1) and self.is_from_peers:
            text += f", but it comes {ordinal(pick.rank or 0)} {weighed}"
        held = pick["peers_coverage_80"]
        ranges = f"Its 80% ranges held {percent(held, decimals=0)} of the time there."
        return joined(f"{text}.", self._chance(), "" if math.isnan(held) else ranges)

    def _chance(self) -> str:
        pick, others = self._pick, [row for row in self._rows.values() if row.rank != 1]
        if pick.tied is None or not others:
            return ""
        if pick.rank != 1:
            return f"Its gap to the leader {'could be' if pick.tied else 'is more than'} chance."
        if close := [named(row.model) for row in others if row.tied]:
            return f"Its lead over {series_of(close, 3)} could be chance."
        return "Its lead is more than chance." * all(row.tied is not None for row in others)

    def own_winner(self) -> str:
        advice, pick = self._advice, self._pick
        if advice.own_winner in (None, pick.model) or not (advice.peers and advice.own):
            return ""
        winner = self._rows[advice.own_winner or ""]
        said = f"{named(winner.model)} did best on {self._owner} own record"
        if math.isnan(winner["peers_error"]):
            reach = count(advice.own.horizon, "year")
            return f"{said}, which reaches {reach} ahead at most, but cannot run on other places."
        if winner.model not in self._task.models:
            return f"{said}, but is not among the models that made this projection."
        if not winner["peers_error"] > pick["peers_error"]:
            return f"{said}."
        little = "one history is" if self._task.places == 1 else "so few places are"
        return (
            f"{said}, but {little} too little evidence to choose by: on the other places it "
            f"missed by {percent(winner['peers_error'])}."
        )

    def cautions(self, horizon: float) -> Iterator[str]:
        advice = self._advice
        tests = advice.peers or advice.own
        if tests and tests.horizon < 0.8 * horizon:
            yield (
                f"The projection reaches {horizon:.0f} years ahead, and the tests only "
                f"{tests.horizon}, so expect larger errors."
            )
        absent = [
            named(row.model)
            for row in self._rows.values()
            if math.isnan(row["peers_error"]) and advice.candidate(row.model).projected
        ]
        if advice.peers and absent:
            yield (
                f"{series_of(absent)} cannot run on the other places, and "
                f"{'is' if len(absent) == 1 else 'are'} judged on {self._owner} own record."
            )
        if unstable := advice.candidate(advice.recommended).unstable:
            yield f"{named(advice.recommended)} often {unstable} on the other places."

    def _where(self) -> str:
        peers, own = self._advice.peers, self._advice.own
        if peers and self.is_from_peers:
            places = count(peers.places, "other place")
            if self._task.result.record.tables[peers.table].source in _TABLES_OF_COUNTRIES:
                places = count(peers.places, "other country", "other countries")
            return f"{count(peers.horizon, 'year')} ahead on {places}, weighted by likeness"
        assert own is not None
        places = f" ({own.places:,} places)" if own.places > 1 else ""
        return f"up to {count(own.horizon, 'year')} ahead on {self._owner} own record{places}"
