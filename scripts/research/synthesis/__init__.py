"""Measures how real the synthesised notes are."""
