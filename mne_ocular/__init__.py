"""Remove blink and eye-movement artifacts from EEG in MNE-Python."""
