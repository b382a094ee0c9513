"""The Envelopes view: prototypes in time and frequency, and the distances between them."""
