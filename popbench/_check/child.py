"""The process in which a plugin's code runs. It logs as it goes, so that its death can be read."""

import faulthandler
import os
import pickle
import sys
from importlib import import_module
from pathlib import Path


def main(folder: Path) -> None:
    function, arguments, seconds = pickle.loads((folder / "request").read_bytes())
    events = getattr(import_module("popbench._check.suite"), function)(*arguments)
    with (folder / "events").open("wb") as log, (folder / "stack").open("wb") as stack:
        faulthandler.enable(stack)
        for event in events:
            pickle.dump(event, log)
            log.flush()
            # This timer needs no help from Python, so it also ends a loop in compiled code.
            faulthandler.dump_traceback_later(seconds, exit=True, file=stack)
        (folder / "finished").touch()
        sys.stdout.flush()
        # A plugin's threads must not keep the process alive.
        os._exit(0)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
