"""A user's folder: its settings, its notebooks and how it is started."""
