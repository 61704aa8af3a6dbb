"""Train the detector of eye events. See doc/detector.rst."""
