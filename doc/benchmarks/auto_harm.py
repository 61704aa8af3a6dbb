"""Look for what "auto" could remove or add that is not the eyes."""

from _suite import brain_cases, fault_cases
from _suite.runner import Section, main

SECTIONS = {
    "added_blinks": Section(
        brain_cases.ADDED_BLINKS, 2, rivals=("released", "iclabel")
    ),
    "cortical": Section(brain_cases.CORTICAL),
    "frontal_pole": Section({"motor_task": brain_cases.frontal_pole}, 2),
    "still_eyes": Section(brain_cases.STILL_EYES, 30),
    "faults": Section(fault_cases.CASES),
    "hard_blinks": Section(brain_cases.HARD_BLINKS, 3),
}

if __name__ == "__main__":
    main("auto", SECTIONS, __doc__)
