"""An ordinary camera's pixel array: its shutter, its rows and its column ADCs."""
