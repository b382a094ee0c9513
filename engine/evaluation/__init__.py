"""Measuring models and methods on labelled sounds."""
