"""What problems share. No solver knows a problem by name."""
