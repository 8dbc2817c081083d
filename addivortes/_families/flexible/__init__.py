"""A measured y of any kind: skewed, bounded, whole, ordered, censored or with outliers."""
