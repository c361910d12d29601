"""Processes and MPI ranks that share the work."""
