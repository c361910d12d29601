"""Arithmetic with no physics in it: compiled code, random streams, transforms and bins."""
