"""The file format, its upgrades, and checkpoints."""
