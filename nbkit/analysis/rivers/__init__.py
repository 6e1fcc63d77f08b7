"""Simulators that a design does not yet name."""

from importlib import import_module

from nbkit.model import Simulator, registry


def get(design: str) -> Simulator:
    return registry.get(design).simulator or import_module(f"{__name__}.{design}").SIMULATOR
