"""Draw a report's figures in a second process, on a spare core, while its notebook runs on.

The notebook shows each figure pickled, in place of its PNG and beside an empty SVG. The pictures that replace them are
the bytes that it would have drawn itself.
"""

import base64
import contextlib
import gc
import importlib
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from waterrisk.report._common import _blocks

# For the kernel and the painter alike.
ENVIRONMENT = {
    "PYTHONHASHSEED": "0",
    "OPENBLAS_NUM_THREADS": "1",  # so that sums are the same on any number of cores
    "MATPLOTLIBRC": str(Path(__file__).parent / "assets"),
}
_SVG, _PNG = "image/svg+xml", "image/png"

current: "Painter | None" = None


class Painter:
    """The process, and the figures that it has been sent."""

    def __init__(self, process: Any, pool: ThreadPoolExecutor) -> None:
        self._process, self._pool = process, pool
        self._sent: dict[str, Future[dict[str, str]]] = {}

    def send(self, cells: Iterable[Any]) -> None:
        """Start on any new figure in `cells`."""
        for data in _undrawn(cells):
            if data[_PNG] not in self._sent:
                self._sent[data[_PNG]] = self._pool.submit(self._draw, data[_PNG])

    def fill(self, cells: list[Any]) -> bool:
        """Put the pictures in their places. False if one could not be drawn here without a fault or a warning."""
        self.send(cells)
        try:
            for data in _undrawn(cells):
                data.update(self._sent[data[_PNG]].result())
        except (EOFError, OSError, pickle.UnpicklingError):
            return False
        return True

    def _draw(self, figure: str) -> dict[str, str]:
        self._process.stdin.write(base64.b64decode(figure))
        self._process.stdin.flush()
        return dict(pickle.load(self._process.stdout))


@contextlib.contextmanager
def running(theme: str) -> Iterator[None]:
    """Make a painter `current`, once it has imported the module `theme`. It serves one build of a supplied notebook."""
    global current
    words, pipe = [sys.executable, "-P", "-m", __name__, theme], subprocess.PIPE
    process = subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=os.environ | ENVIRONMENT)
    with ThreadPoolExecutor(1) as pool:
        current = Painter(process, pool)
        try:
            yield
        finally:
            current = None
            process.kill()
            process.wait()


def _undrawn(cells: Iterable[Any]) -> list[Any]:
    outputs = (output.get("data", {}) for cell in cells for output in cell.get("outputs", []))
    return [data for data in outputs if data.get(_SVG) == ""]


if __name__ == "__main__":  # until its input ends, or anything goes wrong
    gc.set_threshold(200_000)
    importlib.import_module(sys.argv[1])
    while True:
        figure = pickle.load(sys.stdin.buffer)
        with warnings.catch_warnings(action="error", category=UserWarning):
            drawing = _blocks.svg(figure)
        pickle.dump({_SVG: drawing, _PNG: _blocks.png(drawing)}, sys.stdout.buffer)
        sys.stdout.flush()
