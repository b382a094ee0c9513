"""What every view is built from: theme, icons, painting, controls, dialogs and plots."""
