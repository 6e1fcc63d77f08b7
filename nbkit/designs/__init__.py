"""The designs. Each is a module here whose name has no underscore in front, and is loaded on first use."""

import pkgutil
from functools import cache
from importlib import import_module

from nbkit.errors import unknown
from nbkit.model import Design


@cache
def names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def get(name: str | Design) -> Design:
    if isinstance(name, Design):
        return name
    if name not in names():
        raise unknown("design", name, names())
    return import_module(f"{__name__}.{name}").DESIGN


def declares_prior(name: str) -> bool:
    return any(name in get(design).numbers for design in names())
