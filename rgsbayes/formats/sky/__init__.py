"""Sky coordinates and images."""
