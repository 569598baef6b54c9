"""What the display, the renderers and the build all need: blocks, parameters and hashes."""
