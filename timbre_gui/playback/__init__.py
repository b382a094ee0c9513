"""Making sound: the selected recording, files from disk, and the synthesiser."""
