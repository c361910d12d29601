"""Tallies of fixed photons, their fold with a source, and the background."""
