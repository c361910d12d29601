"""``bootstrap`` and ``calibrate``: many fits of simulated data."""
