"""What a fit consists of."""
