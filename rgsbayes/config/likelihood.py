"""The run file's ``likelihood`` section."""

from typing import Annotated, Literal

from rgsbayes.syntax.fields import Count, Seed, choice_of
from rgsbayes.syntax.section import Section

Statistic = Literal["poisson", "gaussian", "chi2", "cvm"]
Smoothing = Literal["tally", "replay"]
#: Statistics that are not likelihoods until they have been corrected.
TWO_SAMPLE = ("chi2", "cvm")


class LikelihoodSettings(Section):
    """The statistic, and the fixed photons behind it. None leaves the choice to the data."""

    statistic: Annotated[Statistic, choice_of(Statistic)] | None = None
    seed: Seed = 1
    photons: Count | None = None
    smoothing: Annotated[Smoothing, choice_of(Smoothing)] = "tally"
