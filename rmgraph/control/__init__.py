"""Loading, committing and trying again: between the dispatcher and a store."""
