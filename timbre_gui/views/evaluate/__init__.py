"""The Evaluate tab: how well the methods do on a labelled set."""
