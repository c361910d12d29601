"""Photons to events."""
