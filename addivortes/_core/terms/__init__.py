"""The terms of f and of s², each with its update in the sweep."""
