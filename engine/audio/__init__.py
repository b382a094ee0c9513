"""Reading, converting and writing recordings."""
