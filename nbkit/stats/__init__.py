"""Numerics that the designs share. Nothing here knows of files or charts."""
