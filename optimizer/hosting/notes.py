"""Says why tasks have fewer replicas than they may."""

from collections import defaultdict

from relplan.optimizer.copies import Layout
from relplan.optimizer.hosting.menus import Menu
from relplan.optimizer.hosting.problem import HostingProblem
from relplan.optimizer.search import Search

_NOT_BETTER = "more is not always better, since every replica that works must also stay connected"


def notes_on_replicas(problem: HostingProblem, search: Search[Layout], menus: list[Menu]) -> list[str]:
    """One note for each reason. There are none under a target, where fewer replicas simply save money."""
    if search.best is None or search.goal.max_unreliability is not None:
        return []
    tasks_by_reason = defaultdict(list)
    for task, menu in enumerate(menus):
        first = problem.tasks[task].host_sets[0]
        size, most = len(search.best.design[first]), problem.sizes(task)[-1]
        if size < most and problem.tasks[task].weight:
            reason = _reason(menu, size, search.best.estimate.parts[task].low)
            tasks_by_reason[reason].append(f"{problem.space.rules[first].name} ({size} of up to {most})")
    return [f"fewer replicas than allowed for {', '.join(tasks)}: {why}" for why, tasks in tasks_by_reason.items()]


def _reason(menu: Menu, size: int, unreliability: float) -> str:
    larger = [option for option in menu.options if len(option.host_sets[0]) > size]
    if any(option.high < unreliability for option in larger):
        return "more would help, but no better plan was found with the capacity, budget and moves that they need"
    floors = [floor for shelf, floor in menu.floors.items() if shelf.size > size] + [option.low for option in larger]
    if min(floors) >= unreliability * (1 - 1e-9):
        return f"no larger host set within the limits is more reliable; {_NOT_BETTER}"
    return f"no larger host set was found that is more reliable; {_NOT_BETTER}"
