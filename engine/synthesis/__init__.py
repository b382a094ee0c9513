"""Sound from instruments, points, traces and analysed notes: sinusoids plus noise."""
