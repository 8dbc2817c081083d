"""Priors, chains and their draws, all in scaled units."""
