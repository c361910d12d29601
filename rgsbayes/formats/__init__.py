"""Files to arrays and back, for any instrument."""
