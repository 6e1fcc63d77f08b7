"""A model for the sampler, and the hashes by which its compiled code and its fits are found again."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from nbkit import files

LIBRARIES = ("pymc", "pytensor", "nutpie", "numba", "llvmlite", "numpy", "scipy", "bambi")
RUNNER = ("nuts.py", "machine_code.py", "translate.py")


@dataclass(frozen=True)
class Model:
    """`build(data, **fixed)` declares PyMC variables. It is called inside a `pm.Model`, which Bambi's `build` joins.

    `data` holds each of `inputs` as a `pm.Data`. `fixed` is passed as it is, so a change of it compiles anew: text,
    numbers, arrays and tuples of those. The function must read nothing else that varies. A variable whose name begins
    with `_` is scaffolding, and is not kept.

    With `any_shape`, the inputs' lengths are not known until it runs, and the compiled model is kept on the disk.
    """

    build: Callable[..., Any]
    inputs: Mapping[str, Any]
    fixed: Mapping[str, Any] = field(default_factory=dict)
    any_shape: bool = False


def fingerprint(value: Any) -> str:
    """A hash of nested mappings, sequences, arrays and plain values, the same in every process."""
    if isinstance(value, Mapping):
        text = f"mapping {[(key, fingerprint(value[key])) for key in sorted(value)]}"
    elif isinstance(value, list | tuple):
        text = f"sequence {[fingerprint(item) for item in value]}"
    else:
        array = np.asarray(value)
        content = array.tolist() if array.dtype == object else array.tobytes().hex()
        text = f"{array.dtype} {array.shape} {content}"
    return hashlib.sha256(text.encode()).hexdigest()


@cache
def code_version(build: Callable[..., Any]) -> str:
    """A hash of the model's source (with the rest of its folder, in one of our designs), the runner and libraries."""
    versions = [version(library) for library in LIBRARIES]
    digest = hashlib.sha256(f"{build.__module__} {build.__qualname__} {versions}".encode())
    digest.update(inspect.getsource(build).encode())
    source = Path(inspect.getfile(build))
    sources = [source]
    if files.PACKAGE / "designs" in source.parent.parents:
        sources = sorted(source.parent.glob("*.py"))
    for path in [*sources, *(Path(__file__).with_name(name) for name in RUNNER)]:
        if path.is_file():  # a notebook's cell is not
            digest.update(path.read_bytes())
    return digest.hexdigest()
