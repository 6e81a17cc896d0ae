"""Publishers' layouts that the general stages cannot understand alone."""

from popbench import Reader, hookimpl


@hookimpl
def popbench_readers() -> list[type[Reader]]:
    return []
