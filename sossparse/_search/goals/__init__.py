"""What the driver is run for: to optimize, and to prove. SOS programs are the goal in `_programs`."""
