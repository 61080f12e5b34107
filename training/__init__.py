"""Scripts that fit the judges. They are not installed, and need the extra `training`."""
