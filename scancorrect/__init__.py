"""True colours for scans, from spectral models of the scanner and the film or paper."""
