"""Sensitivity, simulation and planning: what is learnt from many fits."""
