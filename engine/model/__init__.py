"""A trained model: what it holds, how it is stored, and what can be asked of it."""
