"""The samplers. `registry` lists those that a run file can name."""
