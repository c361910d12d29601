"""The one place where samplers are registered."""

from importlib import import_module
from typing import NamedTuple

from rgsbayes.inference.samplers.base import Sampler


class Entry(NamedTuple):
    """A sampler's module is imported only when it is used, since its library may be slow to."""

    module: str
    class_name: str
    #: The keys of the ``sampler`` section that only this one takes.
    own_keys: tuple[str, ...] = ()


#: By the value of ``sampler.name``.
SAMPLERS = {
    "emcee": Entry("mcmc", "Mcmc"),
    "dynesty": Entry("nested", "Nested", ("live_points", "dynamic")),
}
#: Not named by users: a run picks it when it has a field.
HAMILTONIAN = "hamiltonian"


def sampler_named(name: str) -> type[Sampler]:
    entry = Entry("hamiltonian", "Hamiltonian") if name == HAMILTONIAN else SAMPLERS[name]
    return getattr(import_module(f"{__package__}.{entry.module}"), entry.class_name)
