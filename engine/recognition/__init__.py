"""Naming the instrument of a solo recording."""
