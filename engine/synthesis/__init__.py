"""Additive resynthesis of points, traces, prototypes and analysed notes."""
