"""Mark-recapture between two tagging sites, where the tags that reach the upper river are uncertain.

The `unstratified` and `stratified` designs are this one model: the first is the case of a single stratum. They differ
in the default of the option `by_stratum`.

The model is that of Schwarz, Alexander, Carr-Harris, Beveridge, Noble and May (2026), Review of run
size and escapement estimates for the Nass River system, Part 2. References such as A.1.4 are to its appendix.
"""
