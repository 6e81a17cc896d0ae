"""Which checks run on what, and in which order. All of this runs in a process of its own."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from popbench import Model
from popbench._check import answers, declarations, others, recovery, sameness
from popbench._check.finding import Fault, Finding, NotChecked, Step
from popbench._check.sameness import Errand
from popbench._check.subject import Subject, accepted_options
from popbench._errors import InputError, nearest
from popbench._plugins import Offer, Registry, role_of
from popbench._tracebacks import describe, source_path

_LOADING = "loading"
_Check = Callable[[Subject], Errand | str | None]
# Each check, after the one that must have passed for its verdict to mean anything.
_MODEL_CHECKS: dict[str, tuple[str, _Check]] = {
    "setup": ("", declarations.setup),
    "forecasts": ("setup", answers.forecasts),
    "inputs": ("setup", sameness.inputs_unchanged),
    "non-negative": ("forecasts", answers.non_negative),
    "intervals": ("forecasts", answers.intervals),
    "repeatable": ("forecasts", sameness.repeatable),
    "shifted years": ("repeatable", sameness.shifted_years),
    "scaled counts": ("repeatable", sameness.scaled_counts),
    "uneven dates": ("repeatable", answers.uneven_dates),
    "flat series": ("forecasts", answers.flat_series),
    "shrinking": ("forecasts", answers.shrinking_series),
    "short series": ("forecasts", answers.short_series),
    "zero series": ("forecasts", answers.zero_series),
    "recovery": ("repeatable", recovery.recovery),
    "worker": ("repeatable", Errand.of),
}
_OTHER_CHECKS: dict[str, tuple[Callable[[Any], None], ...]] = {
    "metric": (others.score, others.average),
    "reader": (others.layout,),
}

Event = Step | Finding | tuple[Step, Errand] | InputError
"""A check that is about to start, its finding, a check left for a worker, or a bad request."""


def examine(request: bytes, first: int) -> Iterator[Event]:
    """Check every subject from the one numbered `first`."""
    yield Step(-1, "the installed plugins", _LOADING, None)
    registry = Registry.load()
    targets, options = pickle.loads(request)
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
        for check in _OTHER_CHECKS[role_of(offer.cls)]:
            yield (step := replace(step, check=check.__name__))
            yield _judged(step, partial(check, offer.cls))


def run_errands(errands: Sequence[tuple[Step, Errand]], first: int) -> Iterator[Event]:
    for step, errand in errands:
        if step.number >= first:
            yield step
            yield _judged(step, errand.run)


def _examine_model(subject: Subject, step: Step) -> Iterator[Event]:
    passed, waiting = {""}, False
    for name, (needed, check) in _MODEL_CHECKS.items():
        if needed not in passed:
            waiting = True
            continue
        yield (step := replace(step, check=name))
        yield (event := _judged(step, partial(check, subject)))
        if isinstance(event, Finding) and event.verdict == "ok":
            passed.add(name)
    if waiting:
        yield Finding(replace(step, check="the rest"), "skipped", "they depend on those above")


def _judged(step: Step, check: Callable[[], Errand | str | None]) -> Event:
    try:
        answer = check()
    except NotChecked as reason:
        return Finding(step, "skipped", str(reason))
    except (Fault, InputError) as fault:
        return Finding(step, "FAILED", str(fault))
    except (Exception, SystemExit) as error:
        return Finding(step, "FAILED", f"it raised {describe(error, step.path)}. Mend that.")
    return (step, answer) if isinstance(answer, Errand) else Finding(step, "ok", answer or "")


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
