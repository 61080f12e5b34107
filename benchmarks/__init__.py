"""Scripts that measure shapefind. Run them from the root of the checkout."""
