"""How the work runs: compiled kernels, random streams, threads and progress."""
