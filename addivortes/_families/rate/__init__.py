"""Counts and amounts whose mean is proportional to an exposure."""
