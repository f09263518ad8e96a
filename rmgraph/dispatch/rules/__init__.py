"""The rules by which requests get servers. The handlers and the timers call them."""
