"""The files of an EPIC-MOS observation."""
