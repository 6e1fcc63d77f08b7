from nbkit.views import _fishwheel, _hindcast, _recovery_site, _stratification

# The reviews start from this design, which every fishwheel study can fit, and add the stratified one where they can.
SECTIONS = _fishwheel.SECTIONS | _hindcast.SECTIONS | _stratification.SECTIONS | _recovery_site.SECTIONS
