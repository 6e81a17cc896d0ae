"""An experiment with a plugin file that logs each fit, for the tests of the cache and workers."""

import math
import subprocess
import time

import yaml
from tools import POPBENCH, towns

import popbench

PLUGIN = """
import ctypes, os, subprocess, sys, time
from pathlib import Path
from popbench import Model, hookimpl

class Logged(Model):
    name = "logged"

    def __init__(self, factor: float = 1.0):
        self.factor = factor

    def predict(self, history, years):
        print("noise")
        with Path({log!r}).open("a") as log:
            log.write(f"{{os.getpid()}}\\n")
        {extra}
        return self.factor * history.population[-1]

@hookimpl
def popbench_models():
    return [Logged]
"""


class Bench:
    """An experiment with a plugin file that logs each of its fits."""

    def __init__(self, folder, series=16):
        self.folder, self.log, self.plugin = folder, folder / "log", folder / "logged.py"
        towns(series).to_csv(folder / "towns.csv", index=False)
        self.write_plugin()

    def write_plugin(self, extra="pass"):
        self.plugin.write_text(PLUGIN.format(log=str(self.log), extra=extra), encoding="utf-8")

    def experiment(self, models=("logged",), origin=2000):
        return {
            "data": str(self.folder / "towns.csv"),
            "plugins": [str(self.plugin)],
            "models": list(models),
            "tasks": [{"kind": "forecast", "origins": [origin], "horizon": 5}],
        }

    def start(self, *flags, models=("logged",)):
        path = self.folder / "e.yaml"
        path.write_text(yaml.safe_dump(self.experiment(models)), encoding="utf-8")
        words = [*POPBENCH, "run", path, "--out", self.folder / "out", *flags]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(words, text=True, start_new_session=True, **pipes)

    def fitted_by(self):
        return self.log.read_text(encoding="utf-8").split() if self.log.exists() else []

    def fits(self, *arguments, cache=True, timeout=math.inf, **settings):
        """Run, and return how many fits that took. With no time limit, no worker starts."""
        before = len(self.fitted_by())
        experiment = self.experiment(*arguments, **settings)
        self.result = popbench.run(experiment, jobs=1, cache=cache, timeout=timeout)
        return len(self.fitted_by()) - before


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
