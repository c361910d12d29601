"""Spectra and responses, and whether they go together."""
