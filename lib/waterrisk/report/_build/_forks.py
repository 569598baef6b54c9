"""Kernels for many builds, each a copy of one process that has already imported the scientific packages.

That process runs no notebook, so no build can leave anything behind for the next. Only Linux copies one safely.
"""

import contextlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from waterrisk.report._build import _painter

SCRIPT = [sys.executable, "-P", str(Path(__file__).with_name("_kernel.py"))]

current: "Original | None" = None


class Copy:
    """As much of `subprocess.Popen` as Jupyter needs, for a process that is not our own child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.pid = pid

    def poll(self) -> int | None:
        with contextlib.suppress(OSError):
            os.kill(self.pid, 0)  # which only asks whether it is there
            return None
        return 1

    wait = poll

    def send_signal(self, number: int) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(self.pid, number)


class Original:
    """The process that is copied. It starts when a second kernel is wanted."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._stack, self._lock, self._asked = stack, threading.Lock(), 0
        self._process: Any = None

    def copy(self, arguments: Sequence[str], folder: str) -> Copy | None:
        """A kernel with these `arguments` in `folder`, or None if it must be started in the usual way."""
        with self._lock:
            self._asked += 1
            if self._asked == 1:
                return None
            self._process = self._process or self._started()
            try:
                self._process.stdin.write(json.dumps([arguments, folder]).encode() + b"\n")
                return Copy(int(self._process.stdout.readline()))
            except (OSError, ValueError):  # it has stopped
                return None

    def _started(self) -> Any:
        pipe, environment = subprocess.PIPE, os.environ | _painter.ENVIRONMENT
        process = subprocess.Popen(SCRIPT, bufsize=0, stdin=pipe, stdout=pipe, env=environment, start_new_session=True)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@contextlib.contextmanager
def running(builds: int) -> Iterator[None]:
    """Make an original `current`, if it will pay over so many `builds`."""
    global current
    with contextlib.ExitStack() as stack:
        current = Original(stack) if builds > 2 and sys.platform == "linux" else None
        try:
            yield
        finally:
            current = None
