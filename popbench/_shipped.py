"""The shipped experiments and their data."""

from importlib import resources
from pathlib import Path

from popbench._errors import InputError


def shipped_folder() -> Path:
    return Path(str(resources.files("popbench_experiments")))


def world_csv() -> Path:
    return shipped_folder() / "data" / "world.csv"


def shipped_experiments() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder().glob("*.yaml"))}


def copy_shipped(folder: Path) -> list[Path]:
    """Copy the files that `folder` lacks, and return those that it has in another version."""
    source, kept = shipped_folder(), []
    try:
        for path in sorted(source.rglob("*")):
            if path.suffix not in (".yaml", ".json", ".csv", ".txt"):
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
