"""Errors without sampling, for a fit or a forecast."""
