"""Training of light networks. The modules here need the `distill` extra."""
