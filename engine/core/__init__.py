"""What every other package builds on: errors, arrays, pitch, instruments, progress, processes."""
