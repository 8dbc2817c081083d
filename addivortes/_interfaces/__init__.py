"""The interfaces: each renames its arguments, checks them and calls the one sampler."""
