"""The sections of the stratified design, which are those of any fishwheel fit."""

from nbkit.designs.shared.fishwheel.sections import SECTIONS

__all__ = ["SECTIONS"]
