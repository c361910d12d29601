"""``deconvolve``: a source without a parametric model."""
