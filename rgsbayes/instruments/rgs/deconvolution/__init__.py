"""Photon-by-photon iteration (section 6.1 of the paper): a source without a parametric model."""
