"""How the run from which data are simulated differs from the run that is fitted to them."""

from collections.abc import Iterator
from dataclasses import dataclass

from rgsbayes.config.groups import parameter_name
from rgsbayes.config.settings import RunSettings
from rgsbayes.datasets.settings import DataSettings
from rgsbayes.syntax.parameter_spec import ParameterSpec
from rgsbayes.syntax.parameters import ParameterSet
from rgsbayes.syntax.section import Section, walk
from rgsbayes.syntax.text import Keys


@dataclass(frozen=True)
class Stated:
    """A run's settings and parameters."""

    settings: RunSettings
    parameters: ParameterSet

    def at_values(self, section: str) -> dict[Keys, object]:
        """All that a simulation takes from a section: of a parameter, only its value."""
        amounts = self.parameters.amounts()
        found: dict[Keys, object] = {}
        for keys, item in walk(getattr(self.settings, section), (section,)):
            if isinstance(item, ParameterSpec):
                if (name := parameter_name(keys)) in amounts:
                    found[keys] = amounts[name]
            elif not isinstance(item, Section | dict | tuple) and "constraints" not in keys[:2]:
                found[keys] = item
        return found

    def besides_the_source(self) -> dict[str, object]:
        """What a truth cannot change: all but the model and the parameters."""
        written, left_out = self.settings.written(), ("model", "systematics", "truth", "data")
        return {key: item for key, item in written.items() if key not in left_out} | {
            f"data.{name}": besides_parameters(each) for name, each in self.settings.data.items()
        }

    def data_parameters(self) -> Iterator[tuple[Keys, ParameterSpec]]:
        found = walk(self.settings.data, ("data",))
        return ((keys, item) for keys, item in found if isinstance(item, ParameterSpec))


def besides_parameters(data: DataSettings) -> dict[str, object]:
    return {key: item for key, item in data.written().items() if key not in data.parameter_keys}


def overrides_to(true: Stated, fitted: Stated) -> dict[str, object]:
    """The ``truth`` that gives the fitted run the other's simulated data. It may be empty."""
    written = true.settings.written()
    found = {
        section: written.get(section)
        for section in ("model", "systematics")
        if true.at_values(section) != fitted.at_values(section)
    }
    true_values, values = true.at_values("data"), fitted.at_values("data")
    for keys, spec in fitted.data_parameters():
        # What a parameter follows may be missing from the true model.
        differs = true_values.get(keys) != values.get(keys) or (found and spec.follows)
        if keys in true_values and differs:
            found[parameter_name(keys)] = true_values[keys]
    return found
