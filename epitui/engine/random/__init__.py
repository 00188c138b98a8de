"""Random streams, and the samplers that kernels draw from them."""
