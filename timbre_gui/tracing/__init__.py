"""Drawing traces and seeing their envelopes, on the flat map and in the 3D view alike."""
