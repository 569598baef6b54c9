"""Run jobs on a Dask cluster. Inputs go out and outputs come back as bytes, so workers need no shared disk."""

import contextlib
import dataclasses
import logging
import tempfile
from collections.abc import Callable
from concurrent.futures import CancelledError
from pathlib import Path
from typing import cast

from waterrisk.checks import InputError
from waterrisk.report._build import _job
from waterrisk.report._common import _provenance

_CONNECT_SECONDS = 15


class Cluster:
    """A connection to a scheduler. When a worker dies, the scheduler gives its job to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask. In the project\'s folder, run: pip install ".[dask]"') from None
        for name in ("distributed", "distributed.client"):  # which log a traceback for each lost connection
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            threads = sum(self._client.nthreads().values())
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler: nothing answered at {address} ({error}). Check the address.") from None
        self.slots = max(16, 2 * threads)  # jobs under way: enough to keep workers busy, and any that join later

    def produce(self, job: _job.Job, progress: Callable[[str], None]) -> _job.Product:
        from distributed.comm import CommClosedError

        parcel = _Parcel(job)
        try:
            if self._client.status == "running":
                progress(
                    "sent to the cluster" if self._client.nthreads() else "waiting for a worker to join the cluster"
                )
                return self._client.submit(_work, parcel.open, pure=False).result()
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
                raise
        raise RuntimeError(
            f"The connection to the scheduler at {self._address} was lost. Start it again and repeat the command, "
            "which skips the runs that finished."
        )

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._client.close()


class _Parcel:
    """A job with its input files. Dask would take a dataclass or a dictionary apart in search of tasks."""

    def __init__(self, job: _job.Job) -> None:
        # A Windows path cannot be unpickled on Linux, nor the reverse.
        self._job = dataclasses.replace(job, notebook=dataclasses.replace(job.notebook, path=cast(Path, None)))
        self._files = {name: (path.name, path.read_bytes()) for name, path in job.inputs.items()}
        self._code_hash = _provenance.code_hash()

    def open(self, folder: Path) -> _job.Job:
        """The job, with its inputs written into `folder`."""
        if self._code_hash != _provenance.code_hash():
            raise InputError("A worker has a different copy of waterrisk. Install the same version on every worker.")
        values = dict(self._job.values)
        for parameter, (name, content) in self._files.items():
            (folder / parameter).mkdir()
            (folder / parameter / name).write_bytes(content)
            values[parameter] = str(folder / parameter / name)
        notebook = dataclasses.replace(self._job.notebook, path=folder / f"{self._job.notebook.name}.ipynb")
        return dataclasses.replace(self._job, notebook=notebook, values=values)


def _work(unpack: Callable[[Path], _job.Job]) -> _job.Product:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        return _job.produce(unpack(Path(folder)))
