"""Tallies of fixed photons, and their fold with a source."""
