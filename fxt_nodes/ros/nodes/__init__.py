"""The agent's node and the plant node."""
