"""One tessellation: its structure, its moves, the sums over its cells and its values."""
