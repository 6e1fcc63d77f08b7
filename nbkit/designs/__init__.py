"""The designs, a module each. What several share has an underscore in front of its name."""

from nbkit.model.registry import get, names

__all__ = ["get", "names"]
