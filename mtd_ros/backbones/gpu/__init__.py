"""Running a network on an NVIDIA GPU, and proving on the device that it computes right."""
