"""What each event means. Nothing here reads a store, takes a lock or looks at the clock."""
