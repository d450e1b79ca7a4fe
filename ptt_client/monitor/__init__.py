"""Watches a channel or a capture, and sends nothing."""
