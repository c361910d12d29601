"""``init``: a run and its model, on simulated data or on a folder of SAS products."""
