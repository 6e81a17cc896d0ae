"""bench/three_curves.yaml against the handwritten loop.

Both are timed as whole processes; popbench's includes its report and uses no cache.
"""

import sys
import tempfile

from common import POPBENCH, process_seconds, shared_folder, verdict

TARGET = 10


def main() -> bool:
    bench = shared_folder() / "bench"
    with tempfile.TemporaryDirectory() as out:
        ours = process_seconds(
            *POPBENCH, "run", bench / "three_curves.yaml", "--no-cache", "--out", out
        )
    print(f"popbench run    {ours:6.1f} s", flush=True)
    loop = process_seconds(sys.executable, bench / "handwritten_loop.py")
    print(f"the loop        {loop:6.1f} s")
    return verdict(f"{loop / ours:.1f} times as fast (target {TARGET})", loop >= TARGET * ours)


if __name__ == "__main__":
    sys.exit(not main())
