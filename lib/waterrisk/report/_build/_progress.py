"""Run builds side by side and show how each is getting on."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor

from waterrisk.checks import InputError

# A task takes a function to report its progress to, and returns a line for the user followed by any notices.
# The line may be followed by more, as `with_cautions` writes them.
Task = Callable[[Callable[[str], None]], list[str]]

_QUIET_SECONDS = 5.0  # between progress lines in a log, where they cannot overwrite each other


class Remark(str):
    """A notice that is no warning. It is printed under its task's line."""


def side_by_side(tasks: Mapping[str, Task], jobs: int) -> dict[str, Exception]:
    """Run up to `jobs` tasks at once, and return the error of each that failed.

    Threads are enough, because each notebook runs in a process of its own.
    """
    console, failures = _Console(), {}
    finished = iter(range(1, len(tasks) + 1))

    def attempt(name: str, task: Task) -> None:
        began = time.monotonic()
        console.update(name, "starting")
        try:
            outcome, *notices = task(lambda text: console.update(name, text))
        except Exception as error:  # one failure must not stop the others
            failures[name] = error
            console.finish(
                name, f"[{next(finished)}/{len(tasks)}] {name}: failed", [f"error: {name}: {explain(error)}"]
            )
        else:
            outcome, newline, cautions = outcome.partition("\n")
            line = f"[{next(finished)}/{len(tasks)}] {name}: {outcome} ({time.monotonic() - began:.1f} s)"
            line += newline + cautions + "".join(f"\n  {each}" for each in notices if isinstance(each, Remark))
            console.finish(name, line, [f"warning: {name}: {each}" for each in notices if not isinstance(each, Remark)])

    pool = ThreadPoolExecutor(jobs)
    try:
        for future in [pool.submit(attempt, name, task) for name, task in tasks.items()]:
            future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return failures


def with_cautions(outcome: str, cautions: Iterable[str]) -> str:
    """A task's line for the user, with each of its report's cautions beneath."""
    return "\n".join([outcome, *(f"  caution: {text}" for text in cautions)])


def explain(error: Exception) -> str:
    """An error as the user is told of it."""
    expected = isinstance(error, InputError | RuntimeError)
    return str(error) if expected else f"{type(error).__name__}: {error}"


class _Console:
    """On a terminal, one line that is rewritten in place. In a log, a line now and then."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._states: dict[str, str] = {}
        self._last_line: dict[str, float] = {}
        self._live = sys.stdout.isatty()

    def update(self, name: str, text: str) -> None:
        with self._lock:
            self._states[name] = text
            if self._live:
                self._status(" | ".join(f"{key}: {state}" for key, state in self._states.items()))
            elif time.monotonic() - self._last_line.get(name, -_QUIET_SECONDS) >= _QUIET_SECONDS:
                self._last_line[name] = time.monotonic()
                print(f"{name}: {text}", flush=True)

    def finish(self, name: str, line: str, problems: list[str]) -> None:
        with self._lock:
            del self._states[name]
            if self._live:
                self._status("")
            print(line, flush=True)
            for problem in problems:
                print(problem, file=sys.stderr, flush=True)

    def _status(self, text: str) -> None:
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{text[:width]:{width}}\r", end="", flush=True)
