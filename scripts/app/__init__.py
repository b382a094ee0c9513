"""Builds and checks the self-contained app."""
