"""The lists and the result beside the main views."""
