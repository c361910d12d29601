"""Every stored format, each with its version."""
