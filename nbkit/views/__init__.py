"""What a report shows: blocks, charts, and the sections that every design has.

A section is a function from a fit to blocks. It changes nothing, but it may be slow, since some fit again: under other
priors, or in other years. `sections.py` finds one by name, and `html.py` and `terminal.py` render its blocks.
"""
