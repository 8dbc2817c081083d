"""Families that state a density. One sampler and one predictive distribution serve them all."""
