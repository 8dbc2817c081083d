"""The mirrors of the authors' R package and research scripts."""
