"""A model that gives no number stops the analysis."""

import numpy as np
import pytest
from inputs import FLAT, loaded
from small_run import write_run
from spectra import fluxed_file

import rgsbayes
from rgsbayes.instruments.rgs.fold.predictor import Predictor


@pytest.mark.parametrize("kind", ["counts", "fluxes"])
def test_a_model_that_is_not_a_number_is_reported(tmp_path, monkeypatch, kind):
    if kind == "counts":
        analysis = rgsbayes.load(write_run(tmp_path), workers=1)
    else:
        analysis = loaded(tmp_path, {"flat": FLAT}, {}, fluxed_file(tmp_path))
    rates = Predictor.rates
    monkeypatch.setattr(Predictor, "rates", lambda *given: rates(*given) * np.float32("nan"))
    with pytest.raises(FloatingPointError, match=r"the model of (mock|d0) is not a number at"):
        analysis.log_likelihood()
