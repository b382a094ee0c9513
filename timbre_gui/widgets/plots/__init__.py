"""The 2D plots that the tabs share. They load pyqtgraph: import them when a tab first opens."""
