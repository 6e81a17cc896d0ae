"""The shipped experiments and their data."""

from importlib import resources
from pathlib import Path

from popbench._core.errors import InputError

_TABLES = {
    "world": "world.csv",
    "world_by_age": "world_by_age.csv.gz",
    "world_rates": "world_rates.csv.gz",
    "un_projection": "un_projection.csv.gz",
}

EDITIONS = {"un_projection": "UN World Population Prospects 2024, medium variant"}


def shipped_folder() -> Path:
    return Path(str(resources.files("popbench_experiments")))


def shipped_table(name: object) -> Path | None:
    """Return the file behind the name of a shipped source, or None for any other name."""
    file = _TABLES.get(name) if isinstance(name, str) else None
    return shipped_folder() / "data" / file if file else None


def world_csv() -> Path:
    return shipped_folder() / "data" / _TABLES["world"]


def shipped_experiments() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder().glob("*.yaml"))}


def copy_shipped(folder: Path) -> list[Path]:
    """Copy the files that `folder` lacks, and return those that it has in another version."""
    source, kept = shipped_folder(), []
    try:
        for path in sorted(source.rglob("*")):
            if path.suffix not in (".yaml", ".json", ".csv", ".gz", ".txt"):
                continue
            copy = folder / path.relative_to(source)
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(path.read_bytes())
            elif copy.read_bytes() != path.read_bytes():
                kept.append(copy)
    except OSError as error:
        raise InputError(
            f"cannot write {error.filename} ({error.strerror}). Choose another folder."
        ) from error
    return kept
