"""The simulated events of a spectrum."""

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.base import check_photons
from rgsbayes.datasets.own import OwnView
from rgsbayes.forward.simulate import Simulation
from rgsbayes.instruments.ogip.data.particles import ParticleModel
from rgsbayes.instruments.ogip.simulator.simulator import SpectrumEvents, SpectrumSimulator
from rgsbayes.instruments.ogip.tables.spectrometer import Spectrometer
from rgsbayes.numerics.random import generator
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values


def all_events(
    name: str,
    meter: Spectrometer,
    own: OwnView,
    particles: ParticleModel,
    source: SourceModel,
    values: Values,
    seed: object,
    threads: int,
) -> SpectrumEvents:
    """Of the source and the particles."""
    simulator = SpectrumSimulator(meter, own.scale(values), own.wavelength_offset(values))
    expected, channels = particles.by_channel(values), meter.response.channels
    check_photons(name, expected.sum())
    random = generator("particles", seed)
    index = np.repeat(np.arange(len(expected)), random.poisson(expected))
    energy_kev = random.uniform(channels.lower_kev[index], channels.upper_kev[index])
    photons = source_events(name, simulator, source, values, seed, own.doppler_factor, threads)
    return SpectrumEvents.join([photons, SpectrumEvents(index + channels.first, energy_kev)])


def source_events(
    name: str,
    simulator: SpectrumSimulator,
    source: SourceModel,
    values: Values,
    seed: object,
    doppler_factor: float,
    threads: int,
) -> SpectrumEvents:
    # The label keeps these photons apart from those of other instruments with the same seed.
    simulation = Simulation(simulator, source, values, ("spectrum", seed), doppler_factor)
    check_photons(name, simulation.expected_photons)
    return simulation.events(threads)


def by_channel(events: SpectrumEvents, meter: Spectrometer) -> NDArray[np.float64]:
    channels = meter.response.channels
    index = events.channel.astype(np.intp) - channels.first
    return np.bincount(index, minlength=channels.count).astype(float)
