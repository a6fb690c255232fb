"""The likelihood, the sampler and its checks."""
