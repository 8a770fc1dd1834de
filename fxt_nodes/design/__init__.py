"""From a scenario to each agent's settings: gains, tuning, the promise and parameter files."""
