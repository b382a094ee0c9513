"""Pitch, notes, partials and segments."""
