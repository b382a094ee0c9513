"""Spectral envelopes, the timbre space that they span, and instrument prototypes in it."""
