from nbkit.designs.shared.fishwheel import sections as _fishwheel
from nbkit.designs.unstratified.reviews import hindcast_sections as _hindcast
from nbkit.designs.unstratified.reviews import recovery_site_sections as _recovery_site
from nbkit.designs.unstratified.reviews import stratification_sections as _stratification

# The reviews start from this design, which every fishwheel study can fit, and add the stratified one where they can.
SECTIONS = _fishwheel.SECTIONS | _hindcast.SECTIONS | _stratification.SECTIONS | _recovery_site.SECTIONS
