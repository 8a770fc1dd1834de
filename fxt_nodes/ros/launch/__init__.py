"""The plan of processes behind ``fxt run`` and the launch files."""
