"""Write the tables that the manual includes."""

from pathlib import Path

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
