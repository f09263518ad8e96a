"""Every pool of one store over HTTP. It carries events to `Pool`, and has no rule about them."""
