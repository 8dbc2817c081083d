"""Functions compatible with the authors' R package and research scripts."""
