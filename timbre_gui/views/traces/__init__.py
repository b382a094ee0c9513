"""The Traces view: a map to draw on, and the envelopes along each trace."""
