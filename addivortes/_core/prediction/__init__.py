"""Stored draws at new rows, and the mixtures that they make."""
