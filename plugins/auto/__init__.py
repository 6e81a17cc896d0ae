"""`auto`: one model with one setting, which learns from whatever is known at the origin."""

from popbench import Model, hookimpl

from .model import Auto


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [Auto]
