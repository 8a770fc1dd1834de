"""Plants, disturbances and network faults, which the simulator and the nodes both inject."""
