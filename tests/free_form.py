"""Runs with free-form gas."""

import numpy as np

import rgsbayes

GAS = {
    "kind": "free_form",
    "redshift": 0.02,
    "extent": "3 arcmin",
    "places": 5,
    "temperatures": 4,
    "temperature_range": [0.4, 6.4],
    "prior": {"norm": 0.05, "norm_dex": 0.1, "scatter": 1, "temperature_length": 0.5},
}
STRIPS = {"orders": [1], "wavelength": [12, 20], "cross_dispersion": [-1.5, -0.3, 0.3, 1.5]}


def content(gas=(), mock=(), **more):
    """``more`` replaces keys of the run, but ``components`` and ``absorption`` join the model."""
    model = {"components": {"gas": GAS | dict(gas)} | more.pop("components", {})}
    model |= {"absorption": more.pop("absorption")} if "absorption" in more else {}
    return {
        "model": model,
        "data": {"mock": {"kind": "simulated", "exposure": "30 ks"} | dict(mock)},
        "selection": STRIPS | {"bin_width": 0.1},
        "likelihood": {"photons": 1e6},
    } | more


def load(*changes, **more):
    return rgsbayes.load(content(*changes, **more))


def uneven(analysis, seed=1):
    """Values with a draw of the latents."""
    names = [name for name in analysis.parameter_names if "latent" in name]
    draws = np.random.default_rng(seed).standard_normal(len(names))
    return analysis._problem.run.parameters.values(dict(zip(names, draws.tolist(), strict=True)))
