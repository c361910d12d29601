"""XMM-Newton's Reflection Grating Spectrometer."""
