"""Votes among the partials that collide with no other (Barbedo and Tzanetakis, 2011)."""
