"""Turn trackers' files, tables and Raw channels into the contents of a Gaze."""
