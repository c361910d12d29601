"""Peaks of the posterior, best fits and profiles."""
