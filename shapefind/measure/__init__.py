"""From shapes to measurements. Shapes come as the rows of `Detections.to_array`."""
