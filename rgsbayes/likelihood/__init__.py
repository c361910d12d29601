"""From a loaded run to ln L of all its data."""
