"""Runs every experiment, and writes docs/validation.md. Run it with the Python that has gpuped."""

import sys
import tempfile
import time
from pathlib import Path

from validation import crowds, guidelines, papers
from validation.lab import Claim, Lab

ROOT = Path(__file__).parents[1]
VERDICTS = {True: "yes", False: "**no**", None: "no criterion"}


def row(claim: Claim) -> str:
    verdict = VERDICTS[None if claim.holds is None else bool(claim.holds)]
    return f"| {claim.text} | {claim.source} | {claim.ours} | {verdict} | `{claim.how}` |"


def main() -> None:
    started, tables = time.perf_counter(), {}
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        for title, experiments in (papers.CLAIMS | crowds.CLAIMS | guidelines.CLAIMS).items():
            rows = [row(claim) for experiment in experiments for claim in experiment(lab)]
            header = ["| Claim | Source | Ours | Holds | `gpuped run` |", "| --- " * 5 + "|"]
            tables[title] = "\n".join(header + rows)
            print(title, *rows, f"{time.perf_counter() - started:.0f} s", sep="\n", file=sys.stderr)
    page = (Path(__file__).with_name("validation") / "page.md.in").read_text("utf-8")
    for title, table in tables.items():
        page = page.replace(f"## {title}\n", f"## {title}\n\n{table}\n")
    (ROOT / "docs" / "validation.md").write_text(page, "utf-8")


if __name__ == "__main__":
    main()
