"""The default detector: transcribed notes, scored by the recogniser and assigned to players."""
