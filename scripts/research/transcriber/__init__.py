"""Rebuilds the weights of the transcriber. Only `fit` and `torch_network` need PyTorch."""
