"""Finds a design by its name. No other code loads one, so a design is added or removed with its folder."""

import pkgutil
from functools import cache
from importlib import import_module

from nbkit.errors import unknown
from nbkit.files import PACKAGE
from nbkit.model.design import Design


@cache
def names() -> list[str]:
    """The name of every design, in alphabetical order. None is loaded."""
    found = [module.name for module in pkgutil.iter_modules([str(PACKAGE / "designs")])]
    return sorted(name for name in found if name != "shared" and not name.startswith("_"))


def get(design: str | Design) -> Design:
    """The design of this name, which is loaded on first use. A `Design` is returned as it is."""
    if isinstance(design, Design):
        return design
    if design not in names():
        raise unknown("design", design, names())
    return import_module(f"nbkit.designs.{design}").DESIGN


def every_design() -> list[Design]:
    return [get(name) for name in names()]
