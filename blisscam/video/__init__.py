"""Pictures from files and from the renderer, and how they are placed on the sensor."""
