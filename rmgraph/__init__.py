"""Online matching of requests to servers with the RM algorithm."""
