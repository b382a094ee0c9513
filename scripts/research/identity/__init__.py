"""Measures the Identity map."""
