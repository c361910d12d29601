"""SAS's RGS products, and our response tables."""
