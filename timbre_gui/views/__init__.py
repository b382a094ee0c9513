"""The tabs, panels and dialogs. None imports the window or another view."""
