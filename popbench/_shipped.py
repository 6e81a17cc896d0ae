"""Where the shipped experiments and their data are installed."""

from importlib import resources
from pathlib import Path


def shipped_folder() -> Path:
    return Path(str(resources.files("popbench_experiments")))


def world_csv() -> Path:
    return shipped_folder() / "data" / "world.csv"
