"""Design cases in one table, with the one that governs first."""

from collections.abc import Iterator, Sequence

from gpuped.report.html import answers
from gpuped.report.html.markup import Markup, table, tag
from gpuped.results.outputs.base import Summary
from gpuped.results.results import Results
from gpuped.results.text.summary_text import models_line, severity
from gpuped.results.text.tables import chance_text, value_text


def are_cases(summaries: list[Summary]) -> bool:
    """Say whether the points of a file are design cases, and not values along a curve."""
    is_timed = len(summaries) > 1 and any("seconds" in each for each in summaries)
    return is_timed and not {"scenario", "scenario.blocked"}.isdisjoint(summaries[0]["labels"])


def cases_of(name: str, results: Results) -> Iterator[tuple[str, Summary, Results]]:
    """Yield each point of a file. Its samples of uncertain inputs count as one case."""
    summaries = results.summary()
    if pooled := summaries[0].get("pooled"):
        worst = max(summaries, key=severity)
        figures = {"seconds": pooled["seconds"], "runs_needed": {}}
        yield f"{name}, all samples (other columns: the worst sample)", worst | figures, results
    else:
        yield from ((f"{name} {answers.labels(e)}".strip(), e, results) for e in summaries)


def case_table(cases: Sequence[tuple[str, Summary]]) -> Iterator[Markup]:
    ranked = sorted(cases, key=lambda case: severity(case[1]), reverse=True)
    yield tag("p", f"{len(cases)} design cases", style="subtitle")
    yield tag("p", "The governing case is ", tag("b", ranked[0][0]), ".", style="answer")
    rows = [{"case": name} | _cells(summary) for name, summary in ranked]
    columns = [
        key
        for key in dict.fromkeys(k for row in rows for k in row)
        if any(r.get(key) for r in rows)
    ]
    yield table([columns, *([row.get(key, "") for key in columns] for row in rows)], wraps=True)
    summaries = [summary for _, summary in cases]
    yield tag(
        "p",
        "Cases with unfinished runs come first, then those that fail in a fire, and then the "
        "slowest. "
        f"The {models_line(summaries)}.",
    )
    yield from answers.caveats(summaries)


def _cells(summary: Summary) -> dict[str, str]:
    if "seconds" not in summary:
        return {"note": "It has no evacuation time." if summary["runs"] else "It FAILED to run."}
    note, safe, fire = "", summary.get("safe_time"), summary["fire"]
    if summary["unfinished"]:
        is_shut_in = (summary["stranded"] or {}).get("shut_in")
        note = f"{summary['unfinished']} runs are unfinished."
        note += " People are shut in." if is_shut_in else ""
    return {
        "lost": " and ".join(summary.get("blocked", ())),
        "runs": f"{summary['runs']:,}",
        "mean (s)": value_text(summary["seconds"]["mean"]),
        "95th percentile (s)": value_text(summary["seconds"]["p95"]),
        "safe after, mean (s)": value_text(safe["seconds"]["mean"]) if safe else "",
        "chance of exposure": chance_text(fire["probability"]) if fire else "",
        "margins": summary.get("margins", {}).get("verdict", ""),
        "note": note,
    }
