"""Runs every experiment, and writes the validation pages. Run it with the Python that has gpuped.

An argument, `validation` or `validation-papers`, picks one page.
"""

import sys
import tempfile
from pathlib import Path

from validation import behaviour, buildings, crowds, drills, egress, guidelines, papers, transport
from validation.lab import Claim, Lab

ROOT = Path(__file__).parents[1]
VERDICTS = {True: "yes", False: "**no**", None: "no criterion"}
PAGES = {
    "validation": drills.CLAIMS
    | egress.CLAIMS
    | guidelines.CLAIMS
    | buildings.CLAIMS
    | transport.CLAIMS
    | behaviour.CLAIMS,
    "validation-papers": papers.CLAIMS | crowds.CLAIMS,
}


def table(claims: list[Claim], with_commands: bool) -> str:
    rows = [["Claim", "Source", "Ours", "Holds", "`gpuped run`"], ["---"] * 5]
    for claim in claims:
        verdict = VERDICTS[None if claim.holds is None else bool(claim.holds)]
        rows.append([claim.text, claim.source, claim.ours, verdict, claim.how and f"`{claim.how}`"])
    return "\n".join(f"| {' | '.join(row[: 4 + with_commands])} |" for row in rows)


def write(name: str, lab: Lab) -> None:
    page = (ROOT / "scripts" / "validation" / f"{name}.md.in").read_text("utf-8")
    for title, experiments in PAGES[name].items():
        claims = [claim for experiment in experiments for claim in experiment(lab)]
        rows = table(claims, with_commands=name != "validation")
        print(title, rows, sep="\n", file=sys.stderr)
        page = page.replace(f"## {title}\n", f"## {title}\n\n{rows}\n")
    (ROOT / "docs" / f"{name}.md").write_text(page, "utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or PAGES:
            write(name, Lab(Path(folder)))
