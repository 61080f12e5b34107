"""Line segments in pictures. Read find.py first."""
