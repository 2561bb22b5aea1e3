"""The top of the page: the answer, and how far it can be trusted."""

from relplan import verdicts, wording
from relplan.report.blocks import Verdict
from relplan.results import Comparison, Explanation, Front, Plan, Ranking, Result

_MOST_NAMED = 4


def of_design(record: Result | Plan, explanation: Explanation | None, front: Front | None) -> Verdict:
    if record.unreliability_high is None:
        assert isinstance(record, Plan)
        return _of_no_design(record)
    sure = f", with {wording.target(record.confidence)} confidence" if record.guarantee == "confidence" else ""
    headline = _sentence(f"{_reliability(record)} reliable{sure}")
    if isinstance(record, Plan):
        headline = f"The plan is {_reliability(record)} reliable{sure}"
        findings = [verdicts.change_in_words(record), verdicts.status_in_words(record)]
    else:
        headline += {True: ", on target", False: ", short of its target", None: ""}[record.target_met]
        findings = [verdicts.target_in_words(record)]
    sentences = [
        *findings,
        explanation and _likeliest_cause(explanation),
        verdicts.limit_in_words(record),
        front and _next_nine(record, front),
        f"{_measure(record)} {verdicts.guarantee_in_words(record)}",
    ]
    missed = isinstance(record, Result) and record.target_met is False
    return Verdict(headline, _figures(record), [sentence for sentence in sentences if sentence], missed)


def of_front(front: Front) -> Verdict:
    if not front.points:
        return Verdict(_no_design(front.status), (), [verdicts.front_in_words(front), *_why(front)], failed=True)
    first, last = front.points[0], front.points[-1]
    headline = f"A cost of {wording.number(first.cost or 0)} buys {_reliability(first)} reliability"
    if last is not first:
        headline += f", and {wording.number(last.cost or 0)} buys {_reliability(last)}"
    prices = [(nines, f"cost {cost}") for nines, cost, _ in verdicts.nine_prices(front)]
    return Verdict(headline, prices[:8], [verdicts.front_in_words(front), _measure(front)])


def of_ranking(ranking: Ranking) -> Verdict:
    best = ranking.sites[0]
    rivals = [site for site in ranking.sites if site.unreliability_low <= best.unreliability_high * (1 + 1e-9)]
    names = [site.node for site in rivals]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
    if len(rivals) == 1:
        headline = f"The best site for {ranking.program} is {best.node}"
    elif all(site.guarantee == "exact" for site in rivals):
        headline = f"{wording.listed(names)} are equally good sites for {ranking.program}"
    else:
        headline = f"The best site for {ranking.program} is among {wording.listed(names)}"
    figures = [(f"Reliability at {best.node}", _reliability(best)), *_figures(best)]
    return Verdict(headline, figures, [f"{_measure(ranking)} {verdicts.guarantee_in_words(best)}"])


def of_comparison(comparison: Comparison) -> Verdict:
    entries = comparison.scenarios
    sentences = []
    if broken := [entry.name for entry in entries if entry.error]:
        sentences.append(f"Could not be computed: {wording.listed(broken)}.")
    measures = dict.fromkeys(entry.measure for entry in entries if entry.result)
    sentences += [f"Under {measure}, working means that {verdicts.measure_in_words(measure)}." for measure in measures]
    best = [entry.result for entry in entries if entry.rank == 1 and entry.result]
    figures = [("Reliability of the best", _reliability(best[0])), *_figures(best[0])] if len(best) == 1 else []
    return Verdict(comparison.verdict, figures, sentences, failed=all(entry.unreliability is None for entry in entries))


def _of_no_design(plan: Plan) -> Verdict:
    figures = [("Budget", "" if plan.budget is None else wording.number(plan.budget))]
    figures.append(("Target", wording.target(plan.target)))
    if plan.today:
        figures += [("Reliability today", _reliability(plan.today)), ("Cost today", _cost(plan.today))]
    sentences = [verdicts.status_in_words(plan), *_why(plan), _measure(plan)]
    return Verdict(_no_design(plan.status), [entry for entry in figures if entry[1]], sentences, failed=True)


def _no_design(status: str) -> str:
    return "No design is possible" if status == "infeasible" else "No design was found"


def _why(record: Plan | Front) -> list[str]:
    return [f"Why: {record.reason.rstrip('.')}."] if record.reason else []


def _sentence(words: str) -> str:
    return words[0].upper() + words[1:]


def _reliability(record: Result | Plan) -> str:
    """Of an interval's worse end."""
    words = wording.percent(record.unreliability_high or 0.0)
    return words if record.guarantee == "exact" or words.startswith("over") else f"at least {words}"


def _cost(record: Result | Plan) -> str:
    if record.cost is None:
        return ""
    budget = record.budget if isinstance(record, Plan) else None
    return wording.number(record.cost) + ("" if budget is None else f" (budget {wording.number(budget)})")


def _figures(record: Result | Plan) -> list[tuple[str, str]]:
    high = record.unreliability_high or 0.0
    at_most = "" if record.guarantee == "exact" else ", at most"
    figures = [
        ("Nines", wording.nines(high).removesuffix(" nines")),
        (f"Failed runs{at_most}", wording.odds(high))
        if record.measure == "dtr"
        else (f"Downtime{at_most}", wording.downtime(high)),
        ("Unreliability", wording.unreliability(record)),
        ("Cost", _cost(record)),
        ("Target", wording.target(record.target)),
        ("Moves", str(record.moves) if isinstance(record, Plan) and record.moves else ""),
    ]
    return [(term, value) for term, value in figures if value]


def _measure(record: Result | Plan | Front | Ranking) -> str:
    program = getattr(record, "program", None)
    name = f"dpr of {program}" if program and record.measure == "dpr" else record.measure
    if record.measure == "rcr" and isinstance(record, Result | Plan) and record.parts:
        name += " of each task's hosts, as a weighted mean"
    return f"Working means that {verdicts.measure_in_words(record.measure)} ({name})."


def _likeliest_cause(explanation: Explanation) -> str:
    survival = verdicts.survival_in_words(explanation)
    if not explanation.causes or not explanation.causes[0].elements:
        return survival
    cause = explanation.causes[0]
    found = "" if explanation.causes_proved else " found"
    loss = f"the loss of {cause.description}: {wording.share(cause.share)} of all failures"
    subject = f"For {explanation.program}, the weakest program: " if explanation.measure == "min-dpr" else ""
    return f"{subject}{survival} The likeliest cause{found} is {loss}."


def _next_nine(record: Result | Plan, front: Front) -> str | None:
    """What a tenth as many failures would cost, claiming only what the intervals prove."""
    if not record.unreliability_low or record.cost is None or front.measure != record.measure:
        return None
    for point in front.points:
        if point.cost is not None and (point.unreliability_high or 0.0) <= record.unreliability_low / 10:
            extra = round(point.cost - record.cost, 9)
            price = f"{wording.number(extra)} more" if extra > 0 else "no more"
            return f"One more nine can be had for {price}, at a cost of {wording.number(point.cost)}."
    return None
