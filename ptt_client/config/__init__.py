"""What users write: settings, their checks, and the files that hold them."""
