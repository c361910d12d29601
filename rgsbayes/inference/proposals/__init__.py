"""Densities that are fitted to a posterior, to propose from."""
