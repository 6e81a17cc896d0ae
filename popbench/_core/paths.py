"""AreaFigures as users write them, and the cache folder."""

import os
from pathlib import Path

import platformdirs


def user_path(path: str | os.PathLike[str], base: Path = Path()) -> Path:
    """Expand a leading ~, and start a relative path from `base`."""
    # Path.expanduser raises on a name such as ~draft.csv; this leaves it as it is.
    return _encodable(base / os.path.expanduser(path))  # noqa: PTH111


def cache_folder() -> Path:
    return user_path(os.environ.get("POPBENCH_CACHE") or platformdirs.user_cache_dir("popbench"))


def _encodable(path: Path) -> Path:
    """Where the locale cannot spell a path, take the file to be named in UTF-8."""
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        return Path(os.fsdecode(str(path).encode("utf-8", "surrogateescape")))
    return path
