"""The fit that users hold, and its predictive distribution."""
