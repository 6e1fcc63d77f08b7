"""Reports across the years of a fishwheel study."""
