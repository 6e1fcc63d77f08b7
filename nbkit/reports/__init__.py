"""Notebooks as supplements and as served pages.

A batch goes from `targets` (what to make, all checked) through `batch` (what is out of date) to `press` (one report:
`kernel` runs it, `document` and `formats` typeset it), and ends in `index`.
"""
