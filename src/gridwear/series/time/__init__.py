"""From the cells that tell the time to an axis of even steps."""
