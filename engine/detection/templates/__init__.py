"""Prototype envelopes matched to partial tracks (Burred, Röbel and Sikora, 2010)."""
