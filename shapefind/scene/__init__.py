"""A picture's pyramid, its edge points by level, masks, and the pool of points."""
