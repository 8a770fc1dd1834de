"""The messages of mobile robots: poses, velocities and TF. Only a problem whose plant takes poses imports this."""
