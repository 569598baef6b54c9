"""Start a build's kernel, in this same Python, and stop it again."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner
from jupyter_core.utils import run_sync

from waterrisk.report._build import _forks, _painter


class _Copying(LocalProvisioner):
    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        self.process = _forks.current and _forks.current.copy(cmd[len(_forks.SCRIPT) :], options["cwd"])
        return self.connection_info if self.process else await super().launch_kernel(cmd, **options)


class _Kernel(AsyncKernelManager):
    """Ignores installed kernel specifications, which may point at another Python."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._environment, self.clients = environment, list[Any]()
        super().__init__(transport_encryption="required")
        if _forks.current and not environment:  # which a copy could not take up
            self.provisioner = _Copying(kernel_spec=self.kernel_spec, parent=self)

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(
            argv=[*_forks.SCRIPT, "-f", "{connection_file}"],
            language="python",
            env={**_painter.ENVIRONMENT, **self._environment},
            metadata={"supported_encryption": ["curve"]},
        )

    def client(self, **options: Any) -> Any:
        self.clients.append(super().client(**options))
        return self.clients[-1]


@contextlib.contextmanager
def kernel(folder: Path, environment: Mapping[str, str]) -> Iterator[Any]:
    """The manager of a kernel that is starting up in `folder`, with `environment` added to ours."""
    manager = _Kernel(environment)
    try:
        run_sync(manager.start_kernel)(cwd=str(folder), extra_arguments=["--HistoryManager.hist_file=:memory:"])
        yield manager
    finally:
        for client in manager.clients:
            client.stop_channels()
        if manager.has_kernel:
            run_sync(manager.shutdown_kernel)(now=True)
