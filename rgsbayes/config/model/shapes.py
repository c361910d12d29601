"""The ``shape`` of a component that has one spectrum."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from rgsbayes.config.model.scope import Scope
from rgsbayes.constants import VISIBLE_ARCMIN
from rgsbayes.formats.sky.image import read_sky_image
from rgsbayes.formats.text.vprof import read_vprof
from rgsbayes.source.sky import image, placement, shapes
from rgsbayes.source.sky import round as round_shapes
from rgsbayes.source.sky.cells import ShellCells
from rgsbayes.syntax.fields import number_in
from rgsbayes.syntax.paths import File
from rgsbayes.syntax.quantities import Beta, NotNegative, Size
from rgsbayes.syntax.section import Section, chosen_by


class Point(Section):
    """A point source."""

    kind: Literal["point"]

    def build(self, scope: Scope) -> shapes.Shape:
        return shapes.Point()


class Vprof(Section):
    """Offsets along the dispersion from a file, multiplied by ``scale``."""

    kind: Literal["vprof"]
    file: File
    scale: NotNegative = Field(1.0, validate_default=True)

    def build(self, scope: Scope) -> shapes.Shape:
        owner = scope.name.removesuffix(".shape")
        scope.sky.notes.append(
            f"{owner}: a vprof shape has no width across the dispersion, so its norm, flux, "
            "luminosity and any cooling rate are about those in the strip, not of the whole source."
        )
        return shapes.Vprof(*read_vprof(self.file), scope.parameter("scale"))


class Image(Section):
    """A FITS image, placed by its WCS. The component's flux is that of the whole image."""

    kind: Literal["image"]
    file: File

    def build(self, scope: Scope) -> shapes.Shape:
        found, sky = read_sky_image(self.file), scope.sky
        sky.need_position_angles(scope.name)
        to_sky = found.to_sky(sky.centre)
        rows, columns = np.nonzero(found.brightness)
        distances = np.hypot(*placement.moved(to_sky, columns + 0.5, rows + 0.5))
        sky.check_near(f"the nearest light of {self.file}", distances.min())
        if found.blank_pixels:
            sky.notes.append(f"{self.file.name}: {found.blank_pixels:,} blank pixels count as 0.")
        return image.Image(found.brightness, to_sky)


class Gaussian(Section):
    """A round Gaussian."""

    kind: Literal["gaussian"]
    sigma: Size

    def build(self, scope: Scope) -> shapes.Shape:
        return round_shapes.Gaussian.within(scope.parameter("sigma"), scope.parameters.bounds)


class BetaModel(Section):
    """The image of a β model whose gas ends at ``extent``, which is no parameter."""

    kind: Literal["beta"]
    core_radius: Size
    beta: Beta = Field(2 / 3, validate_default=True)
    extent: Annotated[float, number_in("arcmin")] = Field(VISIBLE_ARCMIN, ge=0.1, le=60)

    def build(self, scope: Scope) -> shapes.Shape:
        parameters = scope.parameter("core_radius"), scope.parameter("beta")
        return round_shapes.Beta(ShellCells(self.extent), *parameters)


_Shapes = Point | Vprof | Image | Gaussian | BetaModel
Shape = Annotated[_Shapes, chosen_by("kind", _Shapes)]
