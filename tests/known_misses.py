"""A target that is not yet met is a strict xfail, and has a ceiling all the same."""

import pytest


class KnownMiss(Exception):
    """The only way in which such a test is expected to fail."""


def known_miss(reason):
    """Mark a test that ends in ``within``; any other failure is still a failure."""
    return pytest.mark.xfail(reason=reason, raises=KnownMiss, strict=True)


def within(value, target, ceiling):
    """Fail above the ceiling, fail as expected above the target, and else pass."""
    assert value <= ceiling
    if value > target:
        raise KnownMiss(f"{value:.3g} is above {target:.3g}")
