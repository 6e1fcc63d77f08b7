"""A kernel for each viewer. A few wait with their imports done, and none is used twice."""

import asyncio
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from traitlets import Int, Unicode

from nbkit.project.kernel import KERNEL_NAME, kernel_environment

REFILL_DELAY = 3  # seconds, so that a new kernel does not take the processor from the page that is opening
START_SECONDS = 300  # the longest that a kernel may take to start, and again to warm up
CLOSED_SECONDS = 90  # that a kernel outlives its page
IDLE_SECONDS = 3600  # that it outlives the last touch of an open page
CULL_EVERY_SECONDS = 15


class Kernels(AsyncMappingKernelManager):
    """Voila makes this object, so its arguments come through Voila's configuration."""

    warm_up_code = Unicode("pass", config=True, help="What a kernel runs before it is given to a viewer.")
    spare_count = Int(2, config=True, help="The kernels to keep ready.")

    def __init__(self, **traits: Any) -> None:
        super().__init__(
            **traits, cull_idle_timeout=CLOSED_SECONDS, cull_interval=CULL_EVERY_SECONDS, root_dir=str(Path.cwd())
        )
        self._spares: list[asyncio.Task[str]] = []  # each gives a kernel's id once that kernel is warm
        self._in_use: set[str] = set()
        self._stopping = False

    def viewers(self) -> int:
        """The number of viewers who have a kernel."""
        self._in_use &= set(self.list_kernel_ids())
        return len(self._in_use)

    def refill(self) -> None:
        """Begin to start kernels, until there are enough spare ones."""
        while len(self._spares) < self.spare_count and not self._stopping:
            self._spares.append(asyncio.ensure_future(self._start_and_warm_up()))

    def _kernel(self, kernel_id: str) -> Any:
        """Jupyter's own annotation leaves out the `last_activity` that it gives each kernel."""
        return self.get_kernel(kernel_id)

    async def _start_and_warm_up(self) -> str:
        kernel_id = await super().start_kernel(kernel_name=KERNEL_NAME, env=kernel_environment())
        client = self._kernel(kernel_id).client()
        client.start_channels()
        try:
            await client.wait_for_ready(timeout=START_SECONDS)
            await client.execute(self.warm_up_code, silent=True, reply=True, timeout=START_SECONDS)
        except BaseException:
            await self.shutdown_kernel(kernel_id, now=True)
            raise
        finally:
            client.stop_channels()
        return kernel_id

    async def start_kernel(self, **_: Any) -> str:  # type: ignore[override]
        """The id of a kernel for a new viewer: a spare one, or a new one if that has failed or died."""
        asyncio.get_running_loop().call_later(REFILL_DELAY, self.refill)
        first_try = self._spares.pop(0) if self._spares else self._start_and_warm_up()
        try:
            kernel_id = await first_try
        except (RuntimeError, TimeoutError):
            kernel_id = None
        if kernel_id is None or kernel_id not in self.list_kernel_ids():
            kernel_id = await self._start_and_warm_up()
        self._kernel(kernel_id).last_activity = datetime.now(UTC)
        self._in_use.add(kernel_id)
        return kernel_id

    async def shutdown_all(self, now: bool = True) -> None:  # type: ignore[override]
        """Stop every kernel at once, whatever `now` says, since a viewer's kernel has nothing to save."""
        self._stopping = True
        spares, self._spares = self._spares, []
        for spare in spares:
            spare.cancel()
        await asyncio.gather(*spares, return_exceptions=True)
        await super().shutdown_all(now=True)

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        if kernel_id not in self._in_use:  # a spare waits for as long as it takes
            return
        idle_seconds = (datetime.now(UTC) - self._kernel(kernel_id).last_activity).total_seconds()
        if idle_seconds > IDLE_SECONDS:
            await self.shutdown_kernel(kernel_id, now=True)
        else:
            await super().cull_kernel_if_idle(kernel_id)  # only if its page is closed and it is not busy
