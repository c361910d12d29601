"""Hamiltonian trajectories, and the stand-in for a likelihood that steers them."""
