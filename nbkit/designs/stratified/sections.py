from nbkit.designs.shared.fishwheel.sections import SECTIONS

__all__ = ["SECTIONS"]
