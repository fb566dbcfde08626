"""The release of HiGHS that our engines need, which is newer than the plugin alone needs."""

import highspy

from gridwear.errors import InputError

# 1.14 calls wrong answers optimal, and earlier releases lack options and calls that we use.
OLDEST = (1, 15)


def outdated_highs() -> str | None:
    """Return what is needed if the installed HiGHS is too old."""
    installed = (highspy.HIGHS_VERSION_MAJOR, highspy.HIGHS_VERSION_MINOR)
    if installed >= OLDEST:
        return None
    return (
        f"the engines 'milp' and 'fast' need highspy {OLDEST[0]}.{OLDEST[1]} or newer, and "
        f"{installed[0]}.{installed[1]} is installed: run `pip install --upgrade highspy`"
    )


def require_highs() -> None:
    """Raise `InputError` if the installed HiGHS is too old."""
    if outdated := outdated_highs():
        raise InputError(
            f"{outdated}. Or use engine = 'dp', or solve gridwear.build_model with your own solver"
        )


def end_highs_workers() -> None:
    """End the workers that HiGHS keeps for this thread. The call was renamed in 1.16."""
    renamed = getattr(highspy.Highs, "resetThreadScheduler", None)
    (renamed or highspy.Highs.resetGlobalScheduler)(False)
