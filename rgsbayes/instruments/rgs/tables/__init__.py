"""The calibration: geometry, response tables and exposure maps."""
