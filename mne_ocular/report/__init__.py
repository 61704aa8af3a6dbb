"""The ocular section of an ``mne.Report``."""

from ._section import add_to_report

__all__ = ["add_to_report"]
