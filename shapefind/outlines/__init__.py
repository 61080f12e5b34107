"""What the shapes share: options, need, descent, the judge and the selection."""
