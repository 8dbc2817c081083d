"""Each family's step in the sweep, which redraws the working response."""
