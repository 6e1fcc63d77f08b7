"""How a kernel is started, for a batch of reports and for a served page alike."""

import os
import sys
from typing import Any

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager

from nbkit.startup import SLOW_FORMAT_CHECKER
from nbkit.workers import ONE_THREAD

KERNEL_NAME = "python3"
# Python will not import a module that is set to None. These two are slow to load, and no notebook of ours uses them.
LAUNCH = (
    f"import sys; sys.modules.update(debugpy=None, {SLOW_FORMAT_CHECKER}=None); "
    "from ipykernel.kernelapp import launch_new_instance; launch_new_instance()"
)


class OwnPython(KernelSpecManager):
    """Offers one kernel: the Python that runs nbkit. A user's own `python3` may be an environment without nbkit."""

    extra_flags: tuple[str, ...] = ()  # for IPython

    def find_kernel_specs(self) -> dict[str, str]:
        return {KERNEL_NAME: ""}

    def get_kernel_spec(self, kernel_name: str, **_: Any) -> KernelSpec:
        # With -P, a file in the user's folder cannot stand in for a library while the kernel starts.
        python = [sys.executable, "-P", "-c", LAUNCH]
        flags = ["-f", "{connection_file}", "--HistoryManager.enabled=False", "--log-level=ERROR", *self.extra_flags]
        return KernelSpec(argv=python + flags, display_name="Python 3", language="python")


def kernel_environment() -> dict[str, str]:
    """This process's environment variables, with one thread for numerical libraries unless the user has chosen."""
    return ONE_THREAD | dict(os.environ)
