"""The back end: arrays in, arrays out."""
