"""The forecast of a fishery's catch by stock, for a given effort, window and depth of net.

Numbers such as D5 and E1 are those of the equations in Appendices D and E of the Lower Fraser coho study design.
The daily catch rate is a mixed model. Timing, the net, the stocks and the clips are small regressions that
share no parameter with it, so each is drawn alone.
"""
