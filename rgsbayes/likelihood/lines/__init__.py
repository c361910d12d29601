"""The search for lines in a fit's residuals."""
