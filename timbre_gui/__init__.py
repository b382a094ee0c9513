"""The desktop app. Importing this package does not import Qt."""
