"""The run file's ``model``. Each section builds its part of the source."""
