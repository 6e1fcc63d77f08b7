"""Forecasts of a run by simple regression: on last year's siblings, or on this season's catch rate so far."""
