"""MAVLink to ArduCopter."""
