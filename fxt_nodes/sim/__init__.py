"""Virtual clock and network, plants and disturbances."""
