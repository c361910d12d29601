"""How things are written in YAML: sections, numbers with units, paths and parameters."""
