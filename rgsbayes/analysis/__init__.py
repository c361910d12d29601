"""The Python interface: a model with its data, and a fit."""

from rgsbayes.analysis.analysis import Analysis, load, open_fit
from rgsbayes.analysis.fit import Fit

__all__ = ["Analysis", "Fit", "load", "open_fit"]
