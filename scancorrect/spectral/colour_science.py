"""colour-science, imported on first use and without its side effects."""

import functools
import warnings
from typing import Any

import numpy as np

__all__ = ["colour"]


@functools.cache
def colour() -> Any:
    """The `colour` package. Importing it takes seconds, warns of extras and sets NumPy's print options."""
    with warnings.catch_warnings(), np.printoptions():
        warnings.simplefilter("ignore")
        import colour as package
    return package
