"""Estimators on nets whose answers are known.

`suite` has the problems, and `truths` reads their file. `performance` holds the runs on one problem against its
truth, with the intervals of `monte_carlo`. `comparison` makes the runs and the dataset.
"""
