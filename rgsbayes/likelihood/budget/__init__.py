"""The error budget: its terms for all of a run's data, and what they do to a fit."""
