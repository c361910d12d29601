"""What each command does, from a loaded run to its output folder."""
