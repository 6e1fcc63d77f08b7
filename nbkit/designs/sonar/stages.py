"""Keeps the slow stages of a fit, so that a change of prior repeats only those that it touches."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from threading import Lock
from typing import Any

from nbkit.model import Prior
from nbkit.model.priors import Values

MOST_BYTES = 40_000_000  # an `lru_cache` counts entries, whose size here grows with both the draws and the days

type Arrays = tuple[Any, ...]

_kept: OrderedDict[Hashable, Arrays] = OrderedDict()  # with the last to be used at the end
_lock = Lock()


def stage[Drawn: Arrays](*depends_on: Prior) -> Callable[[Callable[..., Drawn]], Callable[..., Drawn]]:
    """Keep the arrays that a function returns. Its first argument is the priors, and the rest must be hashable.

    It is shown only the priors that it depends on, so it cannot read one whose change would go unnoticed.
    """
    names = [number.name for prior in depends_on for number in prior.numbers]

    def decorate(draw: Callable[..., Drawn]) -> Callable[..., Drawn]:
        @wraps(draw)
        def kept_or_drawn(priors: Values, *arguments: Hashable) -> Any:
            own = {name: priors[name] for name in names if name in priors}
            key = (draw, *own.items(), *arguments)
            with _lock:
                arrays = _kept.get(key)
                if arrays is not None:
                    _kept.move_to_end(key)
            if arrays is None:
                arrays = draw(own, *arguments)
                _keep(key, arrays)
            return arrays

        return kept_or_drawn

    return decorate


def _keep(key: Hashable, arrays: Arrays) -> None:
    for array in arrays:
        array.flags.writeable = False  # every caller is given this same array
    with _lock:
        _kept[key] = arrays
        _kept.move_to_end(key)
        size = sum(array.nbytes for each in _kept.values() for array in each)
        while size > MOST_BYTES:
            _, oldest = _kept.popitem(last=False)
            size -= sum(array.nbytes for array in oldest)
