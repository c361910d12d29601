"""Reading a pickle without letting it name anything that we have not listed."""

import io
import pickle
from collections.abc import Callable
from pkgutil import resolve_name

#: What NumPy's arrays, numbers and generators are rebuilt with.
NUMPY_NAMES = frozenset(
    {
        "numpy:dtype",
        "numpy:ndarray",
        "numpy._core.multiarray:_reconstruct",
        "numpy._core.multiarray:scalar",
        "numpy._core.numeric:_frombuffer",
        "numpy.random._pcg64:PCG64",
        "numpy.random._pickle:__bit_generator_ctor",
        "numpy.random._pickle:__generator_ctor",
        "numpy.random.bit_generator:SeedSequence",
        "numpy.random.bit_generator:__pyx_unpickle_SeedSequence",
    }
)

#: From ``module:name`` to the object that it stands for, or None if it is not allowed.
Finder = Callable[[str], object | None]


def unpickle(content: bytes, find: Finder) -> object:
    """Raises `pickle.UnpicklingError` at a name that is neither NumPy's nor known to ``find``."""

    class Restricted(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> object:
            return self.persistent_load(f"{module}:{name}")

        def persistent_load(self, name: str) -> object:
            found = resolve_name(name) if name in NUMPY_NAMES else find(name)
            if found is None:
                raise pickle.UnpicklingError(f"it names {name}, which is not allowed")
            return found

    return Restricted(io.BytesIO(content)).load()
