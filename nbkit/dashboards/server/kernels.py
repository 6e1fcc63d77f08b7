"""A kernel for each viewer. A few wait with their imports done, and none is used twice."""

import asyncio
import os
from datetime import UTC, datetime
from typing import Any

from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager

from nbkit.project.kernel import KERNEL_NAME, kernel_environment

SPARE = 2
REFILL_DELAY = 3  # seconds, so that a new kernel does not take the processor from the page that is opening
CLOSED_SECONDS = 90  # that a kernel outlives its page
IDLE_SECONDS = 3600  # that it outlives the last touch of an open page


class Kernels(AsyncMappingKernelManager):
    warm_up = "pass"  # code that a spare kernel runs

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits, cull_idle_timeout=CLOSED_SECONDS, cull_interval=15, root_dir=os.getcwd())  # noqa: PTH109
        self._spares: list[asyncio.Task[str]] = []
        self._stopping = False
        self._viewers: set[str] = set()

    def viewers(self) -> int:
        self._viewers &= set(self.list_kernel_ids())
        return len(self._viewers)

    def _kernel(self, kernel_id: str) -> Any:
        return self.get_kernel(kernel_id)

    def refill(self) -> None:
        while len(self._spares) < SPARE and not self._stopping:
            self._spares.append(asyncio.ensure_future(self._warm()))

    async def _warm(self) -> str:
        kernel_id = await super().start_kernel(kernel_name=KERNEL_NAME, env=kernel_environment())
        client = self._kernel(kernel_id).client()
        client.start_channels()
        try:
            await client.wait_for_ready(timeout=300)
            await client.execute(self.warm_up, silent=True, reply=True, timeout=300)
        except BaseException:
            await self.shutdown_kernel(kernel_id, now=True)
            raise
        finally:
            client.stop_channels()
        return kernel_id

    async def start_kernel(self, **_: Any) -> str:  # type: ignore[override]
        asyncio.get_running_loop().call_later(REFILL_DELAY, self.refill)
        try:
            kernel_id = await (self._spares.pop(0) if self._spares else self._warm())
        except (RuntimeError, TimeoutError):
            kernel_id = ""
        if kernel_id not in self:
            kernel_id = await self._warm()
        self._kernel(kernel_id).last_activity = datetime.now(UTC)
        self._viewers.add(kernel_id)
        return kernel_id

    async def shutdown_all(self, now: bool = True) -> None:  # type: ignore[override]
        """A viewer's kernel has nothing to save."""
        spares, self._spares, self._stopping = self._spares, [], True
        for spare in spares:
            spare.cancel()
        await asyncio.gather(*spares, return_exceptions=True)
        await super().shutdown_all(now=True)

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        if kernel_id not in self._viewers:
            return
        idle = (datetime.now(UTC) - self._kernel(kernel_id).last_activity).total_seconds()
        if idle > IDLE_SECONDS:
            await self.shutdown_kernel(kernel_id, now=True)
        else:
            await super().cull_kernel_if_idle(kernel_id)  # only if its page is closed and it is not busy
