"""Three reports across the years of a fishwheel study: `hindcast`, `stratification` and `recovery_site`.

Each has a file of calculations and a file of sections. `years.py` fits the years for all three, and `notes.py` holds
what all three say. They start from the unstratified design, which every fishwheel study can fit, and add the
stratified one where they can.
"""
