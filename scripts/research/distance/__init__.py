"""The timbre distance against listeners' ratings."""
