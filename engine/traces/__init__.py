"""Paths drawn through the timbre space, and what its axes mean."""
