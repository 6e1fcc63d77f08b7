from nbkit.views._fishwheel import SECTIONS

__all__ = ["SECTIONS"]
