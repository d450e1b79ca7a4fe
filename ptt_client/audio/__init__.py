"""Sound in and out: cards, files and pipes."""
