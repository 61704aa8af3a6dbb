"""Write the tables that the manual includes."""

from pathlib import Path

import numpy as np

RESULTS = Path(__file__).parents[1] / "results"


def write(name, header, rows):
    """Write one table to ``doc/results/<name>.rst``, and print it."""
    lines = [".. list-table::", "   :header-rows: 1", ""]
    for first, *rest in [header, *rows]:
        lines += [f"   * - {first}", *(f"     - {cell}" for cell in rest)]
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.rst").write_text("\n".join(lines) + "\n", encoding="utf-8")
    for row in [header, *rows]:
        print(*row, sep=" | ")


def spread(values, digits=1):
    """Format the mean and standard deviation over seeds."""
    values = np.asarray(values, float)
    values = values[~np.isnan(values)]
    finite = values[np.isfinite(values)]
    if not len(finite):
        return "∞" if len(values) else "none"
    deviation = finite.std(ddof=1) if len(finite) > 1 else 0.0
    text = f"{finite.mean():.{digits}f} ± {deviation:.{digits}f}"
    return text + f" (∞ in {len(values) - len(finite)})" * (len(finite) < len(values))
