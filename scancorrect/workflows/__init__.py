"""Whole jobs on files: calibrate, correct, export, verify."""
