"""One agent's logic, with no ROS, clock or I/O."""
