"""The one source of training sound for all the networks: recordings, replayed as music."""
