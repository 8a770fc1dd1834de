"""One agent: links, the wire format, servo and drives. It has no ROS, clock or I/O."""
