"""Charts and tables from a fit, as pure functions. `sections.py` says how a notebook finds them."""
