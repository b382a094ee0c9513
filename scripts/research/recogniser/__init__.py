"""Trains the two networks of the default recogniser, and fits their fusion."""
