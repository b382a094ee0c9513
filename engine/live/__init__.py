"""Sound cards: playback, capture, and recognition of a running stream."""
