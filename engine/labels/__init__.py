"""Which sound is which instrument, from tables, folders and file names."""
