"""The Traces view: a map to draw on, and the spectra along each trace."""
