"""Playback, and the controls that make the space audible."""
