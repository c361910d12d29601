"""What all instruments share in turning a source into events or expected counts."""
