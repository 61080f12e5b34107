"""From a picture or points to shapes: edges, search, removal, final fit."""
