"""From sky photons to channels."""
