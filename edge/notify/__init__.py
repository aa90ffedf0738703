"""`cpms notify`: a process of its own that tells people of alarms. It only reads the journals."""
