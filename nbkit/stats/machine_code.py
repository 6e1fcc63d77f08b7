"""A model as machine code, which nutpie can sample with inputs of any length. It loads without PyMC."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import intrinsic

from nbkit.stats.summary import Array

POSITION = "position"  # all of the sampled variables, on the sampler's scale and end to end


class Source(NamedTuple):
    """What `translate.py` makes of a model."""

    text: str
    dtypes: dict[str, str]  # of the inputs, in the order of the table
    names: list[str]  # of what `named_values` returns


class Program:
    """The functions of a source, compiled."""

    def __init__(self, source: Source, model_functions: Mapping[str, Any], file: Path | None = None) -> None:
        """If a file holds the text, Numba keeps the machine code beside it. That then needs no `model_functions`."""
        self.source = source
        # Numba imports the module `__name__` when it reads the code back.
        namespace = {"__name__": __name__, "np": np, "carray": numba.carray, "pointer": pointer, "put": put}
        namespace |= model_functions
        exec(compile(source.text, file or "<model>", "exec"), namespace)
        address, keep = numba.types.intp, file is not None
        for_nutpie = numba.cfunc(numba.types.intc(*[address] * 5), cache=keep)
        self.log_density = for_nutpie(namespace["log_density"])
        self.keep_position = for_nutpie(namespace["keep_position"])
        self.named_values = numba.njit([(address, address)], cache=keep)(namespace["named_values"])
        self.start = numba.njit([(address,)], cache=keep)(namespace["start"])


class Target:
    """A program with its inputs, which is what a sampler explores.

    The table holds their addresses, so this must outlive any sampler of it.
    """

    def __init__(self, program: Program, inputs: Mapping[str, Any]) -> None:
        self._program = program
        self._inputs = [np.array(inputs[name], dtype, order="C") for name, dtype in program.source.dtypes.items()]
        entries = [entry for values in self._inputs for entry in (values.ctypes.data, *values.shape)]
        table = np.array(entries, np.int64)
        starts = program.start(table.ctypes.data)
        offset = 0
        for values in starts:
            entries += [offset, *values.shape]
            offset += values.size * np.dtype(float).itemsize
        self._table = np.array(entries, np.int64)
        self._start = np.concatenate([values.ravel() for values in starts], dtype=float)

    def _jittered_start(self, seed: int) -> Array:
        return self._start + np.random.default_rng(seed).uniform(-1, 1, len(self._start))

    def for_nutpie(self) -> Any:
        """A model whose trace has the one variable POSITION."""
        from nutpie.compile_pymc import CompiledPyMCModel

        size = len(self._start)
        return CompiledPyMCModel(
            compiled_logp_func=self._program.log_density,
            compiled_expand_func=self._program.keep_position,
            initial_point_func=self._jittered_start,
            user_data=self._table,
            shape_info=([POSITION], [slice(0, size)], [(size,)]),
            n_expanded=size,
            _n_dim=size,
            _shapes={POSITION: (size,)},
            _coords={},
            dims={},
            shared_data={},
            shared_var_keys={},
            logp_func=None,
            expand_func=None,
        )

    def named_values(self, positions: Array) -> dict[str, Array]:
        """Each variable and Deterministic that the model keeps, at positions by chain and draw."""
        rows = np.array(positions, float, order="C").reshape(-1, len(self._start))
        addresses = range(rows.ctypes.data, rows.ctypes.data + rows.nbytes, rows[0].nbytes)
        table = self._table.ctypes.data
        by_variable = zip(*(self._program.named_values(address, table) for address in addresses), strict=True)
        return {
            name: np.array(draws, float).reshape(*positions.shape[:2], *draws[0].shape)
            for name, draws in zip(self._program.source.names, by_variable, strict=True)
        }


@intrinsic
def pointer(typing_context: Any, address: Any) -> Any:
    """A whole number as an address, in compiled code."""

    def to_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(address), to_pointer


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def put(values: Any, address: int) -> bool:
    """Copy an array to an address, and say whether it is all finite."""
    out = numba.carray(pointer(address), values.size, np.float64)
    finite = True
    for index, value in enumerate(values.flat):
        out[index] = value
        finite &= np.isfinite(value)
    return finite
