"""Shapes on the sky, and the fixed cells that stand for them in a fold."""
