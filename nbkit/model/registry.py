"""Finding designs by name. Each is a module of `nbkit.designs` with no underscore in front, loaded on first use."""

import pkgutil
from functools import cache
from importlib import import_module

from nbkit.errors import unknown
from nbkit.files import PACKAGE
from nbkit.model.design import Design


@cache
def names() -> list[str]:
    modules = pkgutil.iter_modules([str(PACKAGE / "designs")])
    return sorted(module.name for module in modules if not module.name.startswith("_"))


def get(name: str | Design) -> Design:
    if isinstance(name, Design):
        return name
    if name not in names():
        raise unknown("design", name, names())
    return import_module(f"nbkit.designs.{name}").DESIGN


def declares_prior(name: str) -> bool:
    return any(name in get(design).numbers for design in names())
