"""What the tests of plugins share: a terminal, a plugin and a small experiment."""

import os
import subprocess
import sys

QUADRATIC = '''\
from popbench import Curve, hookimpl


class Quadratic(Curve):
    """A parabola."""

    name = "quadratic"

    def formula(self, t, p0, slope, bend):
        return p0 + slope * t + bend * t**2

    def guess(self, t, y):
        return {"p0": y[0], "slope": (y[-1] - y[0]) / t[-1], "bend": 0.0}


@hookimpl
def popbench_models():
    return [Quadratic]
'''


def command(folder, *arguments, status=0, program=(sys.executable, "-P", "-m", "popbench"), **env):
    """Run a command in a new process, and insist on its exit status."""
    done = subprocess.run(
        [*map(str, program), *map(str, arguments)],
        cwd=folder,
        env=os.environ | {name: str(value) for name, value in env.items()},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def parabolas(folder, names=("A", "B", "C")):
    """Write a table in which the nth series is 1000 n + t squared, from 2000 to 2010."""
    rows = [
        f"{name},{2000 + t},{1000 * n + t**2}\n"
        for n, name in enumerate(names, start=1)
        for t in range(11)
    ]
    return write(folder / "table.csv", "series,year,population\n" + "".join(rows))


def experiment(folder, models, **keys):
    task = {"name": "holdout", "kind": "forecast", "train": [2000, 2007], "test": [2008, 2010]}
    return {"data": str(parabolas(folder)), "models": models, "tasks": [task], **keys}
