"""The random streams of NumPy's generators.

A stream's number joins the user's seed, as in ``default_rng([seed, WALKERS])``, so that one seed
serves many purposes without their draws being related. Changing a number changes users' results.
"""

#: The starts of the search for a posterior's peak.
MODE_SEARCH = 1
#: The first walkers about a peak.
WALKERS = 2
#: An emcee ensemble's moves.
ENSEMBLE = 3
#: The simplex's first draws, and annealing.
FIT_WITHOUT_DERIVATIVES = 4
#: dynesty's own draws. No command uses both this and the fit's.
NESTED = 4
#: The equally weighted draws that are taken from dynesty's.
NESTED_RESAMPLING = 5
#: The points at which the noise of replayed photons is probed.
REPLAY_PROBE = 7
#: The bootstrap that corrects a two-sample statistic.
CORRECTION = 8
#: The replicated data of ``posterior.nc``.
POSTERIOR_PREDICTIVE = 9
#: The points from which a proposal is learned.
SURVEY = 10
#: The noise that sends scouts along a posterior's ridges.
SCOUTS = 11
#: The draws that normalise a proposal, which take no seed.
PROPOSAL_NORM = 12
#: Hamiltonian trajectories.
TRAJECTORIES = 13
#: The waves of a stand-in, and the first points that it is fitted to.
STAND_IN = 14
#: The draws from the priors in ``posterior.nc``, which take no seed.
STORED_PRIOR = 0
