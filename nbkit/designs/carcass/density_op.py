"""Lets PyMC use a log density whose gradient is written by hand. Nothing here is about carcasses."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key


def log_density(function: Callable[..., Any], *, sampled: list[Any], fixed: list[Any]) -> Any:
    """The value of one of the functions of density.py or density_stocks.py, as a term for `pm.Potential`.

    The function is given the sampled variables and then the fixed ones. It returns the log density in an array of
    length one, and then the gradient for each sampled variable.
    """
    value, *_ = Density(function, len(sampled))(*sampled, *fixed)
    return value[0]


class Density(Op):
    """A step of PyTensor's graph that calls `function`, and takes its gradients from the same call."""

    __props__ = ("name", "sampled")

    def __init__(self, function: Callable[..., Any], sampled: int) -> None:
        self.function = function
        self.name = function.__name__
        self.sampled = sampled  # how many of its first arguments have a gradient

    def make_node(self, *arguments: Any) -> Apply:
        inputs = [pt.as_tensor(argument) for argument in arguments]
        gradients = [variable.type() for variable in inputs[: self.sampled]]
        return Apply(self, inputs, [pt.dvector(), *gradients])

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        for output, value in zip(outputs, self.function(*inputs), strict=True):
            output[0] = value

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        of_sampled = [cotangents[0][0] * gradient for gradient in outputs[1:]]
        of_fixed = [grad_not_implemented(self, at, inputs[at]) for at in range(self.sampled, len(inputs))]
        return of_sampled + of_fixed


@register_funcify_default_op_cache_key(Density)
def _compile(op: Density, **_: Any) -> tuple[Any, int]:
    """The function for Numba, and a hash of its source, so that an edit is never answered from PyTensor's cache."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("density*.py")))
    version = int(hashlib.sha256(source).hexdigest()[:12], 16)
    return numba_njit(op.function, error_model="numpy"), version
