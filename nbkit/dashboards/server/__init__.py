"""`nbkit serve`: the notebooks as dashboards, through Voila."""
