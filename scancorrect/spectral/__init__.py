"""Spectra, observers, illuminants, the lamp model and colour differences."""
