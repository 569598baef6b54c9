"""Files in, checked tables out. `tables`, `flows`, `units` and `gaps` are general; the rest read one study's files."""
