"""The default detector: transcribed notes, grouped into voices and named."""
