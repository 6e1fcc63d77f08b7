"""Tags that leave the run between release and recovery: by death, loss, spawning or harvest.

The model is that of Schwarz, Alexander, Carr-Harris, Beveridge, Noble and May (2026), Review of run
size and escapement estimates for the Nass River system, Part 2. References such as A.1.4 are to its appendix.
"""
