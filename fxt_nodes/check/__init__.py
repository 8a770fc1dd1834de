"""What ``fxt check`` says of a scenario before it is run."""
