from collections.abc import Mapping

from nbkit.designs.shared.fishwheel.declare import declare
from nbkit.designs.unstratified.simulate import SIMULATOR
from nbkit.model import Section


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.unstratified.sections import SECTIONS

    return SECTIONS


DESIGN = declare(
    "unstratified",
    "Fishwheel mark-recapture",
    "Fish are tagged low in the river and inspected upriver, and some tags are lost on the way.",
    sections=_sections,
    simulator=SIMULATOR,
)
