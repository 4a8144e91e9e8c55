"""Ways from scanner readings to colours and spectra: one file a method."""
