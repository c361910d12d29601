"""Opening, checking and writing FITS files."""
