"""Running notebooks, and recording and verifying what they make."""
