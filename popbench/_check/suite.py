"""Which checks run on what, and in which order. All of this runs in a process of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle

from popbench import Metric, Model
from popbench._check import answers, declarations, others, recovery, sameness
from popbench._check.finding import Fault, Finding, NotChecked, Step
from popbench._check.sameness import Errand
from popbench._check.subject import Subject, accepted_options
from popbench._errors import InputError, nearest
from popbench._plugins import Offer, Registry, describe, role_of, source_path

_LOADING = "loading"
_MODEL_CHECKS: dict[str, Callable[[Subject], str | None]] = {
    "setup": declarations.setup,
    "inputs": sameness.inputs_unchanged,
    "forecasts": answers.forecasts,
    "non-negative": answers.non_negative,
    "intervals": answers.intervals,
    "repeatable": sameness.repeatable,
    "shifted years": sameness.shifted_years,
    "scaled counts": sameness.scaled_counts,
    "uneven dates": answers.uneven_dates,
    "flat series": answers.flat_series,
    "shrinking": answers.shrinking_series,
    "short series": answers.short_series,
    "zero series": answers.zero_series,
    "recovery": recovery.recovery,
}
# After one of these, the later checks would only repeat its message.
_ESSENTIAL = ("setup", "forecasts")

Event = Step | Finding | tuple[Step, Errand] | InputError
"""A check that is about to start, its finding, a check left for a worker, or a bad request."""


def examine(request: bytes, first: int) -> Iterator[Event]:
    """Check every subject from the one numbered `first`."""
    yield Step(-1, "the installed plugins", _LOADING, None)
    registry = Registry.load()
    targets, options = cloudpickle.loads(request)
    offers: list[Offer] = []
    try:
        for target in targets:
            if not isinstance(target, Path):
                offers.append(_find(registry, target))
                continue
            yield (step := Step(-1, str(target), _LOADING, str(target.resolve())))
            try:
                offers += registry.offered_by(registry.add_file(target).file)
            except InputError as error:
                if not first:
                    yield Finding(step, "FAILED", str(error).removeprefix(f"{target}: "))
        _refuse_unknown(options, offers)
    except InputError as error:
        yield error
        return
    for number, offer in list(enumerate(offers))[first:]:
        title = f"{offer.cls.name} ({role_of(offer.cls)}, from {offer.plugin.origin})"
        step = Step(number, title, "", source_path(offer.cls))
        if issubclass(offer.cls, Model):
            own = {name: options[name] for name in accepted_options(offer.cls) if name in options}
            yield from _examine_model(Subject(offer, own, registry), step)
            continue
        for check in (
            (others.score, others.average) if issubclass(offer.cls, Metric) else (others.layout,)
        ):
            yield (step := replace(step, check=check.__name__))
            yield _judged(step, partial(check, offer.cls))


def run_errands(errands: Sequence[tuple[Step, Errand]], first: int) -> Iterator[Event]:
    for step, errand in errands:
        if step.number >= first:
            yield step
            yield _judged(step, errand.run)


def _examine_model(subject: Subject, step: Step) -> Iterator[Event]:
    verdicts = {}
    for name, check in _MODEL_CHECKS.items():
        yield (step := replace(step, check=name))
        yield (finding := _judged(step, partial(check, subject)))
        verdicts[name] = finding.verdict
        if name in _ESSENTIAL and finding.verdict != "ok":
            yield Finding(replace(step, check="the rest"), "skipped", f"they need '{name}' to pass")
            return
    yield (step := replace(step, check="worker"))
    if verdicts["repeatable"] != "ok":
        yield Finding(step, "skipped", "it needs 'repeatable' to pass")
        return
    try:
        yield step, Errand.of(subject)
    except (Fault, NotChecked) as error:
        yield _finding(step, error)


def _judged(step: Step, check: Callable[[], str | None]) -> Finding:
    try:
        return Finding(step, "ok", check() or "")
    except (Exception, SystemExit) as error:
        return _finding(step, error)


def _finding(step: Step, error: BaseException) -> Finding:
    if isinstance(error, NotChecked):
        return Finding(step, "skipped", str(error))
    if isinstance(error, Fault | InputError):
        return Finding(step, "FAILED", str(error))
    return Finding(step, "FAILED", f"it raised {describe(error, step.path)}. Mend that.")


def _find(registry: Registry, target: str | type[Any]) -> Offer:
    if isinstance(target, type):
        return registry.find(role_of(target), target)
    for role in ("model", "metric", "reader"):
        if any(offer.cls.name == target for offer in registry.offers(role)):
            return registry.find(role, target)
    if Path(f"{target}.py").is_file():
        raise InputError(f"no installed plugin offers '{target}'. For the file, give {target}.py.")
    return registry.find("model", target)


def _refuse_unknown(options: Mapping[str, Any], offers: Sequence[Offer]) -> None:
    known = [name for offer in offers for name in accepted_options(offer.cls)]
    for name in options:
        if offers and name not in known:
            raise InputError(f"there is no option '{name}'. {nearest(name, known) or 'Remove it.'}")
