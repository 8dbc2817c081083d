"""Threads, the cluster, memory and progress."""
