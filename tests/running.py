"""Running the command line in tests: in this process, which is quick, or as a process of its own."""

import contextlib
import io
import json
import sys
import time
from pathlib import Path
from typing import NamedTuple

from drawing import Scene
from PIL import Image

from shapefind.cli.main import execute

PROGRAM = [sys.executable, "-c", "from shapefind.cli.main import main; main()"]
DISC = (40.3, 31.6, 17.2)


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def results(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def circles(self):
        (result,) = self.results
        return circles_of(result)


def shapefind(*arguments):
    """Run a command. The first run's line about compiling is left out of `err`."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = execute([str(argument) for argument in arguments])
    messages = [line for line in err.getvalue().splitlines(True) if "compiling" not in line]
    return Run(status, out.getvalue(), "".join(messages))


def circles_of(result):
    return [(circle["x"], circle["y"], circle["radius"]) for circle in result["circles"]]


def disc_picture(disc=DISC):
    return Scene(96, 64).disc(*disc).picture()


def save(path, pixels, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path, **options)
    return path


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)
