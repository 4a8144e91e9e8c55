"""References and spectra: each text format is parsed into one kind of table, which is then interpreted."""
