"""OGIP's spectra, response matrices and table models."""
