"""The virtual clock, and the rig that it shares with the nodes."""
