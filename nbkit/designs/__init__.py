"""The designs, a folder each. CONTRIBUTING.md says what the files of a folder hold."""

from nbkit.model.registry import get, names

__all__ = ["get", "names"]
