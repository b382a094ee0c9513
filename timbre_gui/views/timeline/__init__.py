"""The selected sound over time: waveform, spectrogram, partials and notes."""
