"""Scores, convergence and the columns' effects, read from a fit."""
