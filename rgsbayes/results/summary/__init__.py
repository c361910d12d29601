"""From draws to estimates, limits, derived quantities and a verdict."""
