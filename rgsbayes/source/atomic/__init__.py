"""Atomic data, and how lines and continua are put on a grid."""
