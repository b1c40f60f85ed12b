"""A camera in, and a view in the browser out."""
