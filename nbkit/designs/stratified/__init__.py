from collections.abc import Mapping

from nbkit.designs.shared.fishwheel.declare import declare
from nbkit.designs.stratified.simulate import SIMULATOR
from nbkit.model import Section


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.stratified.sections import SECTIONS

    return SECTIONS


DESIGN = declare(
    "stratified",
    "Fishwheel mark-recapture by stratum",
    "The same study with releases and recoveries counted by stratum, such as length or sex.",
    sections=_sections,
    simulator=SIMULATOR,
)
