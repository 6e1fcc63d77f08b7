"""The sections of the unstratified design: those of any fishwheel fit, and the three reviews across years."""

from nbkit.designs.shared.fishwheel import sections as one_year
from nbkit.designs.unstratified.reviews import hindcast_sections, recovery_site_sections, stratification_sections

SECTIONS = {
    **one_year.SECTIONS,
    **hindcast_sections.SECTIONS,
    **stratification_sections.SECTIONS,
    **recovery_site_sections.SECTIONS,
}
