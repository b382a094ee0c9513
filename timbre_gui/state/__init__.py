"""What the app knows and does, without widgets: the session, its files, undo and jobs."""
