"""Memory, random variates, row threads and the choice of row kernels."""
