"""Training material and training code for the harmonic network."""
