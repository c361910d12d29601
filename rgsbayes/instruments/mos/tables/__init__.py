"""The calibration: mirror, spectral response and maps of live time."""
