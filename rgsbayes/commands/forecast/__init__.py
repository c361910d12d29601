"""Expected errors against exposure, without noise."""
