"""Photons to events: the Monte Carlo of the cameras and of their background."""
