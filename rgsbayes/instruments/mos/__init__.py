"""The imager: XMM-Newton's EPIC-MOS cameras."""
