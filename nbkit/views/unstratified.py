from nbkit.designs.shared.fishwheel import sections as _fishwheel
from nbkit.views import _hindcast, _recovery_site, _stratification

# The reviews start from this design, which every fishwheel study can fit, and add the stratified one where they can.
SECTIONS = _fishwheel.SECTIONS | _hindcast.SECTIONS | _stratification.SECTIONS | _recovery_site.SECTIONS
