"""Results as reports and as files."""
