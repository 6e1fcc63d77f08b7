"""What is learnt from many fits of any design: sensitivity, goals, other years, simulation and validation."""
