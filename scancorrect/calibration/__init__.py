"""The immutable calibration, how it is fitted and cross-validated, and its file."""
