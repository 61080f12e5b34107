"""The one search loop and the one removal loop. Knows no pictures."""
