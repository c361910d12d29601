"""Spectra as data sets."""
