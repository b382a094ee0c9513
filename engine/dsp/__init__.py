"""Signal processing that knows nothing of instruments or models."""
