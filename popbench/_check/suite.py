"""Which checks run on what, and in which order. All of this runs in a process of its own."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from popbench._check import answers, cohorts, declarations, others, recovery, sameness
from popbench._check.finding import Fault, Finding, NotChecked, Step
from popbench._check.model_under_test import ModelUnderTest, accepted_options
from popbench._check.sameness import WorkerCheck
from popbench._core.errors import InputError, nearest
from popbench._core.tracebacks import describe, source_path
from popbench._models.base import Model
from popbench._models.cohort_model import CohortModel
from popbench._registry.registry import Registration, Registry, role_of

_LOADING = "loading"
_Check = Callable[[ModelUnderTest], WorkerCheck | str | None]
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
    "worker": ("repeatable", WorkerCheck.of),
}
_COHORT_CHECKS: dict[str, tuple[str, _Check]] = {
    "every group": ("forecasts", cohorts.positive_groups),
    "ageing": ("every group", cohorts.cohorts_age),
    "age groups": ("every group", cohorts.age_groups),
    "sexes": ("forecasts", cohorts.one_sex),
}
_OTHER_CHECKS: dict[str, tuple[Callable[[Any], None], ...]] = {
    "metric": (others.score, others.average),
    "reader": (others.layout,),
}

Event = Step | Finding | tuple[Step, WorkerCheck] | InputError
"""A check that is about to start, its finding, a check left for a worker, or a bad request."""


def examine(request: bytes, first: int) -> Iterator[Event]:
    """Check every plugin from the one numbered `first`."""
    yield Step(-1, "the installed plugins", _LOADING, None)
    registry = Registry.load()
    targets, options = pickle.loads(request)
    registrations: list[Registration] = []
    try:
        for target in targets:
            if not isinstance(target, Path):
                registrations.append(_find(registry, target))
                continue
            yield (step := Step(-1, str(target), _LOADING, str(target.resolve())))
            try:
                registrations += registry.registered_by(registry.add_file(target).file)
            except InputError as error:
                if not first:
                    yield Finding(step, "FAILED", str(error).removeprefix(f"{target}: "))
        _refuse_unknown(options, registrations)
    except InputError as error:
        yield error
        return
    for number, registration in list(enumerate(registrations))[first:]:
        cls = registration.cls
        title = f"{cls.name} ({role_of(cls)}, from {registration.plugin.origin})"
        step = Step(number, title, "", source_path(registration.cls))
        if issubclass(registration.cls, Model):
            own = {
                name: options[name]
                for name in accepted_options(registration.cls)
                if name in options
            }
            yield from _examine_model(ModelUnderTest(registration, own, registry), step)
            continue
        for check in _OTHER_CHECKS[role_of(registration.cls)]:
            yield (step := replace(step, check=check.__name__))
            yield _judged(step, partial(check, registration.cls))


def run_in_worker(worker_checks: Sequence[tuple[Step, WorkerCheck]], first: int) -> Iterator[Event]:
    for step, worker_check in worker_checks:
        if step.number >= first:
            yield step
            yield _judged(step, worker_check.run)


def _examine_model(under_test: ModelUnderTest, step: Step) -> Iterator[Event]:
    passed, waiting = {""}, False
    checks = _MODEL_CHECKS | (_COHORT_CHECKS if issubclass(under_test.cls, CohortModel) else {})
    for name, (needed, check) in checks.items():
        if needed not in passed:
            waiting = True
            continue
        yield (step := replace(step, check=name))
        yield (event := _judged(step, partial(check, under_test)))
        if isinstance(event, Finding) and event.verdict == "ok":
            passed.add(name)
    if waiting:
        yield Finding(replace(step, check="the rest"), "skipped", "they depend on those above")


def _judged(step: Step, check: Callable[[], WorkerCheck | str | None]) -> Event:
    try:
        answer = check()
    except NotChecked as reason:
        return Finding(step, "skipped", str(reason))
    except (Fault, InputError) as fault:
        return Finding(step, "FAILED", str(fault))
    except (Exception, SystemExit) as error:
        return Finding(step, "FAILED", f"it raised {describe(error, step.path)}. Mend that.")
    return (step, answer) if isinstance(answer, WorkerCheck) else Finding(step, "ok", answer or "")


def _find(registry: Registry, target: str | type[Any]) -> Registration:
    if isinstance(target, type):
        return registry.find(role_of(target), target)
    for role in ("model", "metric", "reader"):
        if any(registration.cls.name == target for registration in registry.registrations(role)):
            return registry.find(role, target)
    if Path(f"{target}.py").is_file():
        raise InputError(f"no installed plugin offers '{target}'. For the file, give {target}.py.")
    return registry.find("model", target)


def _refuse_unknown(options: Mapping[str, Any], registrations: Sequence[Registration]) -> None:
    known = [name for registration in registrations for name in accepted_options(registration.cls)]
    for name in options:
        if registrations and name not in known:
            raise InputError(f"there is no option '{name}'. {nearest(name, known) or 'Remove it.'}")
