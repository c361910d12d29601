"""Simulated observations of sources that no run file can describe."""

from typing import NamedTuple

import numpy as np

from rgsbayes.config.run import load_run
from rgsbayes.instruments.rgs.data.observations import Observation, simulated_cameras
from rgsbayes.instruments.rgs.simulator.background import simulate_background
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.simulator.simulator import Simulator
from rgsbayes.likelihood.problem import Problem
from rgsbayes.numerics.random import stream_key


class Blob(NamedTuple):
    """A line, or a flat spectrum between two wavelengths, from a circular Gaussian."""

    wavelength_aa: float | tuple[float, float]
    flux: float
    sigma_arcmin: float = 0.0
    theta_arcmin: float = 0.0


def observe(folder, blobs, selection, data="{exposure: 100 ks}", level=1.0, seed=1):
    """A problem whose events come from ``blobs``, with the background at ``level``."""
    path = folder / "run.yaml"
    path.write_text(
        "model: {components: {unused: {kind: power_law, index: 2, norm: 1e-3}}}\n"
        f"data: {{mock: {{kind: simulated, {data[1:]}}}\nselection: {selection}\n"
    )
    run, generator = load_run(path, {}), np.random.default_rng(seed)
    cameras = simulated_cameras("mock", run.data["mock"])
    simulator = Simulator(cameras)
    events = [simulate_background(camera, level, generator) for camera in cameras]
    for index, blob in enumerate(blobs):
        count = generator.poisson(blob.flux * simulator.area_cm2 * simulator.exposure_s)
        wavelength = generator.uniform(*np.broadcast_to(blob.wavelength_aa, 2), count)
        theta, phi = generator.normal([[blob.theta_arcmin], [0]], blob.sigma_arcmin, (2, count))
        photons = np.array([wavelength, theta, phi], np.float32)
        events.append(simulator.detect(stream_key(seed, index), 0, *photons))
    return Problem(run, 1, {"mock": Observation(cameras, Events.join(events), ())})
