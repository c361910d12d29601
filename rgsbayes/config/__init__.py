"""What a run file means: from checked YAML to a source, its parameters and its data."""
