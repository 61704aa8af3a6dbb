"""Relate a tracker's clock to the EEG's, by triggers and by signals."""
