"""What a pool is made of, in the terms that the dispatcher and the stores share."""
