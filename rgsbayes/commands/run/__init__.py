"""``run``: a posterior, continued if it was interrupted."""
