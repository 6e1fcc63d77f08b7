"""From a PyMC model to the source of a few small functions, which `machine_code.py` has Numba compile.

PyTensor derives the gradient and writes the model for Numba. The functions written here only hand it its arrays. They
find each one through a table of whole numbers, which gives its place in memory and then its shape. So one compiled
model serves arrays of any length.
"""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_expression
from pymc.pytensorf import collect_default_updates, resolve_shapes
from pytensor.graph import clone_replace, graph_inputs, rewrite_graph
from pytensor.tensor.sharedvar import TensorSharedVariable

from nbkit.stats.machine_code import Source
from nbkit.stats.model import Model

# `log_density` and `keep_position` have the signatures that nutpie calls. A return value above 0 is a divergence.
TEMPLATE = """
def log_density(size, position, gradient, value, table):
    {find_inputs}
    {find_variables}
    arguments = ({variables} {inputs})
    try:
        results = model_log_density(*arguments)
    except Exception:
        return 1
    finite = put(results[0], value)
    {put_gradients}
    return 0 if finite else 3


def keep_position(size, kept_size, position, kept, table):
    put(carray(pointer(position), size, np.float64), kept)
    return 0


def named_values(position, table):
    {find_inputs}
    {find_variables}
    return model_named_values({variables} {inputs})


def start(table):
    {find_inputs}
    return model_start({inputs})
"""


def translate(stated: Model) -> tuple[Source, dict[str, Any]]:
    """The source, and the three functions of the model that it calls."""
    with pm.Model() as model:
        data = {}
        for name, values in stated.inputs.items():
            shape = (None,) * np.ndim(values) if stated.any_shape else np.shape(values)
            data[name] = pm.Data(f"{name} (input)", np.asarray(values), shape=shape)
        stated.build(data, **stated.fixed)

    given, sampled = list(data.values()), model.value_vars
    log_density = rewrite_graph(model.logp(), include=["canonicalize", "stabilize"])
    named = [variable for variable in model.free_RVs + model.deterministics if not variable.name.startswith("_")]
    with model:
        functions = {
            "model_log_density": _for_numba([log_density, *pt.grad(log_density, sampled)], sampled, given),
            "model_named_values": _for_numba(model.replace_rvs_by_values(named), sampled, given),
            "model_start": _for_numba(_start(model), [], given),
        }
    dtypes = {name: variable.dtype for name, variable in data.items()}
    return Source(_text(given, sampled), dtypes, [variable.name for variable in named]), functions


def _start(model: Any) -> list[Any]:
    """PyMC's starting values, on the sampler's scale. One that would be drawn at random is 0."""
    values = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values,
        return_transformed=True,
    )
    return [
        pt.zeros(resolve_shapes(list(value.shape))) if collect_default_updates([value]) else value for value in values
    ]


def _for_numba(outputs: Sequence[Any], sampled: Sequence[Any], given: Sequence[Any]) -> Any:
    """A function of the sampled variables and then of the inputs. Any other `pm.Data` keeps its present value."""
    # PyMC and Bambi both make copies of an input, so it is known by its name.
    arguments = {variable.name: variable.type() for variable in given}
    replacements = {
        each: arguments[each.name] if each.name in arguments else pt.as_tensor(each.get_value())
        for each in graph_inputs(outputs)
        if isinstance(each, TensorSharedVariable)
    }
    outputs = clone_replace(list(outputs), replacements)
    function = pm.compile([*sampled, *arguments.values()], outputs, mode="NUMBA", on_unused_input="ignore")
    return numba.njit(function.vm.jit_fn.py_func, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def _text(given: Sequence[Any], sampled: Sequence[Any]) -> str:
    """The table has an address for each input, and then for each variable its offset in the sampler's position."""
    firsts = np.cumsum([0, *(1 + variable.ndim for variable in [*given, *sampled])]).tolist()
    lines = {
        "find_inputs": [f"at = carray(pointer(table), {firsts[-1]}, np.int64)"],
        "find_variables": [],
        "put_gradients": [],
    }

    def array(variable: Any, first: int, base: str) -> str:
        shape = "".join(f"at[{first + 1 + axis}], " for axis in range(variable.ndim))
        return f"carray(pointer({base} + at[{first}]), ({shape}), np.{np.dtype(variable.dtype).type.__name__})"

    for number, (variable, first) in enumerate(zip(given, firsts, strict=False)):
        lines["find_inputs"].append(f"input_{number} = {array(variable, first, '0')}")
    for number, (variable, first) in enumerate(zip(sampled, firsts[len(given) :], strict=False)):
        lines["find_variables"].append(f"variable_{number} = {array(variable, first, 'position')}")
        lines["put_gradients"].append(f"finite &= put(results[{number + 1}], gradient + at[{first}])")
    return TEMPLATE.format(
        inputs="".join(f"input_{number}, " for number in range(len(given))),
        variables="".join(f"variable_{number}, " for number in range(len(sampled))),
        **{name: "\n    ".join(each) for name, each in lines.items()},
    )
