"""Talk buttons and lights, for a radio without a terminal. Their libraries are extras."""
