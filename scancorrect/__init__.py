"""True colours for scans, from spectral models of the scanner and the film or paper.

Start with `calibrate`, `load` and `correct_files`. Names are imported on first use, from the list in the
stub beside this file, which is also `__all__`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
