"""What long commands share: their folder, progress, signals and side tasks."""
