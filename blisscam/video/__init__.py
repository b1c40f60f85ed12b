"""Pictures from files, cameras and the renderer, and what the sensor is shown of them."""
