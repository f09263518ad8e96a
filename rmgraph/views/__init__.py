"""What a pool says about itself. Nothing here writes."""
