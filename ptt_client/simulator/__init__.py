"""Runs scenarios through the product's own floor control, in virtual time."""
