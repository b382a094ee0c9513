"""Start-up, the window and its menus: all that puts the views together."""
