"""The run file's keys for RGS data."""
