"""The import paths that an earlier manual gave, for what has since moved or been renamed.

They are served by an import hook, so that they leave no empty folders in the package. Nothing in
the package imports them.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

#: For each old module, the modules that now hold its names.
_HOMES: dict[str, tuple[str, ...]] = {
    "compiled": ("numerics.compiled",),
    "config.data": ("instruments.rgs.settings.data", "instruments.mos.settings"),
    "forward.imager": (),
    "instrument": (),
    "instrument.imager": (),
    "instrument.interface": ("forward.simulator",),
    "instrument.steps": ("instruments.rgs.simulator.steps",),
    "lanes": ("numerics.lanes",),
    "observation": (),
    "observation.fits_file": ("formats.fits.file",),
    "observation.imager": (),
    "random": ("numerics.random",),
    "workflow": (),
    "workflow.datasets": (),
    "workflow.datasets.base": ("datasets.base",),
    "workflow.datasets.imager": ("instruments.mos.data.events",),
    "workflow.datasets.loading": ("datasets.loading",),
    "workflow.derived": ("results.summary.derived",),
    "workflow.job": ("commands.run.job",),
    "workflow.problem": ("likelihood.problem",),
    "workflow.run": ("commands.run.posterior",),
    "workflow.views": ("datasets.views", "datasets.base"),
}
_NEW_NAMES = {
    ("compiled", "kernel"): "compiled",
    ("compiled", "step"): "inlined",
    ("config.data", "DataSet"): "DataSettings",
}
_PREFIX = "rgsbayes."


class _OldModules(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in _HOMES:
            return ModuleSpec(name, self, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix(_PREFIX)
        for home in _HOMES[old]:
            names = vars(import_module(_PREFIX + home))
            vars(module).update({key: item for key, item in names.items() if key[0] != "_"})
        for (place, was), now in _NEW_NAMES.items():
            if place == old:
                setattr(module, was, getattr(module, now))
        vars(module)["__getattr__"] = partial(old_module, module.__name__)


def old_module(package: str, name: str) -> ModuleType:
    """A package's attribute of this name, if that was a module which has moved."""
    if f"{package}.{name}".removeprefix(_PREFIX) not in _HOMES:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


def install() -> None:
    """It goes last, so it is asked only for modules that do not exist."""
    sys.meta_path.append(_OldModules())
