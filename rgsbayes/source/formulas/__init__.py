"""Spectra and factors from outside: tables, XSPEC's library and users' functions."""
