"""A scenario's `network`: its source, then its own entries, then its defaults, by index."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from relplan.evaluators.network import Network, Risk
from relplan.optimizer.copies import Sites
from relplan.scenarios import chances, limits
from relplan.scenarios.case import NamedNetwork
from relplan.scenarios.chances import Entry
from relplan.scenarios.errors import InvalidError
from relplan.scenarios.findings import Findings, Where
from relplan.scenarios.model import SOURCES
from relplan.scenarios.names import Names
from relplan.scenarios.networks.topology import Topology, great_circle, is_located, link_of
from relplan.scenarios.phrases import brief, counted, listed, shown
from relplan.scenarios.quantities import size_of
from relplan.scenarios.sources import Sources, is_link

_HERE = ("network",)
# The most specific entry first.
Layers = tuple[Entry, ...]


@dataclass(frozen=True)
class BuiltNetwork:
    named: NamedNetwork
    sites: Sites
    names: Names


@dataclass
class _Draft:
    """`nodes` and `links` hold each one's layers. `typed_at` has the place of each that the scenario has an entry for."""

    names: Names
    nodes: list[Layers]
    ends: list[tuple[int, int]]
    links: list[Layers]
    node_typed_at: dict[int, Where] = field(default_factory=dict)
    link_typed_at: dict[int, Where] = field(default_factory=dict)

    def pairs(self) -> dict[tuple[int, int], list[int]]:
        """The links between each pair of nodes, the lower first."""
        pairs = defaultdict(list)
        for link, (first, second) in enumerate(self.ends):
            pairs[min(first, second), max(first, second)].append(link)
        return dict(pairs)


def build_network(section: Entry, sources: Sources, findings: Findings) -> BuiltNetwork | None:
    """None if even the nodes' names cannot be known. After any other mistake, only the names are to be trusted."""
    if (topology := sources.topology(section, findings)) is None:
        return None
    findings.read += topology.read
    for notice in topology.notices:
        findings.notice(notice)
    draft = _drafted(section, topology, findings)
    if not _has_a_fitting_size(draft, findings):
        return None
    names = tuple(draft.names.index)
    values = [{key: value for layer in reversed(layers) for key, value in layer.items()} for layers in draft.nodes]
    zones = tuple(node.get("zone") for node in values)
    node_failure = _node_failures(section, draft, findings)
    link_failure = _LinkFailures(section, draft, values, findings).all(topology.doubtful_lengths)
    pairs = draft.pairs() if "risks" in section or "cut" in section else {}
    risks = _risks(section.get("risks", {}), draft.names, pairs, zones, findings)
    down = draft.names.find_all(section.get("down", ()), (*_HERE, "down"), findings)
    cut = _links_between(section.get("cut", ()), draft.names, pairs, (*_HERE, "cut"), findings)
    network = Network(
        np.array(node_failure), np.array(draft.ends, dtype=np.int64).reshape(-1, 2), np.array(link_failure), risks
    )
    network.node_failure[list(down)] = network.link_failure[list(cut)] = 1.0
    if down or cut:
        out = [brief(names[node]) for node in down] + [
            "–".join(brief(names[end]) for end in draft.ends[at]) for at in cut
        ]
        findings.notice(f"what if: out of service are {listed(dict.fromkeys(out))}")
    named = NamedNetwork(network, names, tuple(section.get("risks", ())), zones, *_positions(values))
    return BuiltNetwork(named, _sites(section, names, values), draft.names)


def _drafted(section: Entry, topology: Topology, findings: Findings) -> _Draft:
    entries = section.get("links", ())
    typed = [(position, link_of(entry)) for position, entry in enumerate(entries) if is_link(entry)]
    own = section["nodes"] if isinstance(section.get("nodes"), dict) else {}
    sourced = any(key in section for key in SOURCES)
    complete = len(typed) == len(entries) and ("links" in section or not findings.spoilt((*_HERE, "links")))
    names = Names("node", topology.nodes, complete)
    linked = {name: _spelling(names, name) for _, link in typed for name in link[:2]}
    added = [name for name in linked.values() if name not in topology.nodes]
    if sourced and added:
        findings.notice(f"these nodes are new, not in the source: {listed(added)}", (*_HERE, "links"))
    names = Names("node", dict.fromkeys([*topology.nodes, *added]), complete)
    if not sourced and (alone := [name for name in own if names.get(name) is None]):
        names = Names("node", [*names.index, *alone], complete)
        if typed:
            findings.notice(
                f"these nodes have no link: {listed(alone)}; is a name misspelt?", (*_HERE, "nodes", alone[0])
            )
    index = names.index
    draft = _Draft(
        names,
        [(topology.nodes.get(name, {}),) for name in index],
        [(index[link.first], index[link.second]) for link in topology.links],
        [(link.entry,) for link in topology.links],
    )
    for name, entry in own.items():
        if (node := names.find(name, (*_HERE, "nodes", name), findings)) is not None:
            draft.nodes[node] = (entry, *draft.nodes[node])
            draft.node_typed_at[node] = (*_HERE, "nodes", name)
    joined = draft.pairs() if typed else {}
    for position, link in typed:
        ends = index[linked[link.first]], index[linked[link.second]]
        _add_link(draft, joined, ends, link.entry, (*_HERE, "links", position), findings)
    return draft


def _spelling(names: Names, name: str) -> str:
    """The source's spelling of a name, where it has one that looks the same."""
    return name if (node := names.get(name)) is None else names.all[node]


def _add_link(
    draft: _Draft,
    joined: dict[tuple[int, int], list[int]],
    ends: tuple[int, int],
    entry: Entry,
    where: Where,
    findings: Findings,
) -> None:
    if ends[0] == ends[1]:
        findings.notice(f"dropped a loop at {shown(draft.names.all[ends[0]])}", where, kind="loop")
        return
    changed = [] if entry.get("parallel") else joined.get((min(ends), max(ends)), [])
    if len(changed) > 1:
        findings.notice(f"this changes all {len(changed)} links between the two", where, kind="changes all")
    if changed and changed[0] in draft.link_typed_at:
        findings.notice("this changes the same link again; to add one, say `parallel: true`", where, kind="again")
    if not changed:
        changed = [len(draft.links)]
        draft.ends.append(ends)
        draft.links.append(())
    for link in changed:
        draft.links[link] = (entry, *draft.links[link])
        draft.link_typed_at[link] = where


def _has_a_fitting_size(draft: _Draft, findings: Findings) -> bool:
    try:
        limits.check_count(len(draft.nodes), limits.NODES, "nodes")
        limits.check_count(len(draft.links), limits.LINKS, "links")
    except InvalidError as invalid:
        findings.mistake(_HERE, str(invalid))
        return False
    if not draft.nodes and not findings.spoilt(_HERE):
        findings.mistake(_HERE, "the network has no nodes; give `topology`, `file`, `generate` or `links`")
    return bool(draft.nodes)


def _default_is_spoilt(findings: Findings, *patterns: str) -> bool:
    return any(findings.spoilt((*_HERE, pattern.format(key))) for pattern in patterns for key in chances.SPELLINGS)


def _report(
    faults: dict[str, list[int]], typed_at: dict[int, Where], kind: str, label: list[str], findings: Findings
) -> None:
    """One mistake for each cause, however many nodes or links it holds for."""
    for cause, members in faults.items():
        if members := [member for member in members if member not in typed_at or not findings.spoilt(typed_at[member])]:
            where = typed_at.get(members[0], _HERE)
            findings.mistake(
                where, f"for {counted(len(members), kind)} ({listed([label[at] for at in members], 4)}), {cause}"
            )


def _node_failures(section: Entry, draft: _Draft, findings: Findings) -> list[float]:
    default = chances.stated(section, chances.NODE)
    failures, faults, defaulted = [0.0] * len(draft.nodes), defaultdict(list), 0
    for node, layers in enumerate(draft.nodes):
        try:
            if (failure := chances.failure_of(*layers, default)) is None:
                raise InvalidError(
                    "no probability is given; set node_failure (0 for perfect nodes), or give each its own"
                )
            failures[node] = failure
            defaulted += not any(key in layer for layer in layers if layer for key in chances.SPELLINGS)
        except InvalidError as invalid:
            faults[str(invalid)].append(node)
    if not _default_is_spoilt(findings, chances.NODE):
        _report(faults, draft.node_typed_at, "node", draft.names.all, findings)
    if defaulted:
        findings.read.append(f"{defaulted:,} of {counted(len(failures), 'node')} take the default probability")
    return failures


class _LinkFailures:
    def __init__(self, section: Entry, draft: _Draft, nodes: list[dict[str, Any]], findings: Findings) -> None:
        self._draft, self._nodes, self._findings = draft, nodes, findings
        self._default = chances.stated(section, chances.LINK)
        self._rate = chances.stated(section, chances.PER_KM)
        self._counts: Counter[str] = Counter()

    def all(self, doubtful_lengths: str | None) -> list[float]:
        draft, findings = self._draft, self._findings
        failures, faults = [0.0] * len(draft.links), defaultdict(list)
        for link, layers in enumerate(draft.links):
            try:
                own = any(key in chances.SPELLINGS for layer in layers for key in layer)
                failure = chances.failure_of(*layers, self._default) if own else None
                failures[link] = self._by_default(link) if failure is None else failure
            except InvalidError as invalid:
                faults[str(invalid)].append(link)
        if faults and not _default_is_spoilt(findings, chances.LINK, chances.PER_KM):
            labels = [f"{draft.names.all[first]}–{draft.names.all[second]}" for first, second in draft.ends]
            _report(faults, draft.link_typed_at, "link", labels, findings)
        if doubtful_lengths and self._counts["sourced"]:
            findings.notice(doubtful_lengths)
        if self._counts["defaulted"]:
            findings.read.append(
                f"{self._counts['defaulted']:,} of {counted(len(failures), 'link')} take the default probability"
            )
        if self._counts["measured"]:
            findings.read.append(
                f"the length of {counted(self._counts['measured'], 'link')} is the great-circle distance"
            )
        return failures

    @cached_property
    def _defaults(self) -> tuple[float | None, float | None]:
        return chances.failure_of(self._default), chances.failure_of(self._rate)

    def _by_default(self, link: int) -> float:
        flat, rate = self._defaults
        self._counts["defaulted"] += 1
        if rate is None:
            if flat is None:
                raise InvalidError(
                    "no probability is given; set link_failure or link_failure_per_km, or give each its own"
                )
            return flat
        length = self._length(link)
        if flat == 1 or (rate == 1 and length):
            return 1.0
        return 0.0 - math.expm1(math.log1p(-(flat or 0)) + (length and length * math.log1p(-rate)))

    def _length(self, link: int) -> float:
        layers = self._draft.links[link]
        self._counts["sourced"] += not (link in self._draft.link_typed_at and "km" in layers[0])
        if lengths := [layer["km"] for layer in layers if "km" in layer]:
            return float(lengths[0])
        first, second = (self._nodes[end] for end in self._draft.ends[link])
        if not (is_located(first) and is_located(second)):
            raise InvalidError(
                "link_failure_per_km needs a length; give `km` or a failure under `links`, or use link_failure"
            )
        self._counts["measured"] += 1
        return great_circle(first, second)


def _links_between(
    named: list[list[str]], names: Names, pairs: dict[tuple[int, int], list[int]], where: Where, findings: Findings
) -> tuple[int, ...]:
    links = set()
    for position, pair in enumerate(named):
        found = [names.find(name, (*where, position), findings) for name in pair or ()]
        if len(ends := sorted(end for end in found if end is not None)) < 2:
            continue
        links.update(between := pairs.get((ends[0], ends[1]), ()))
        if not between and names.complete:
            near = [] if findings.full else [names.all[sum(other) - found[0]] for other in pairs if found[0] in other]
            advice = f"{shown(pair[0])} is linked to {listed(near) or 'no node'}"
            findings.mistake(
                (*where, position), f"there is no link between {shown(pair[0])} and {shown(pair[1])}; {advice}"
            )
    return tuple(sorted(links))


def _risks(
    entries: dict[str, Entry],
    names: Names,
    pairs: dict[tuple[int, int], list[int]],
    zones: tuple[str | None, ...],
    findings: Findings,
) -> tuple[Risk, ...]:
    members = defaultdict(list)
    for node, zone in enumerate(zones):
        if zone is not None:
            members[zone].append(node)
    zone_names = Names("zone", members, not findings.spoilt((*_HERE, "nodes")))
    risks = []
    for name, entry in entries.items():
        where = (*_HERE, "risks", name)
        failure = chances.checked_failure(entry, where, findings)
        if failure is None and not findings.spoilt(where):
            findings.mistake(where, "the risk has no probability; give its `failure`")
        nodes = set(names.find_all(entry.get("nodes", ()), (*where, "nodes"), findings))
        for number in zone_names.find_all(entry.get("zones", ()), (*where, "zones"), findings):
            nodes.update(members[zone_names.all[number]])
        links = _links_between(entry.get("links", ()), names, pairs, (*where, "links"), findings)
        if not nodes and not links:
            findings.notice(
                "this risk takes nothing down; give it `nodes`, `links` or `zones`", where, kind="idle risk"
            )
        risks.append(Risk(failure or 0.0, tuple(sorted(nodes)), links))
    return tuple(risks)


def _positions(nodes: list[dict[str, Any]]) -> tuple[tuple[tuple[float, float] | None, ...], bool]:
    geographic = any(is_located(node) for node in nodes)
    across, up = ("longitude", "latitude") if geographic else ("x", "y")
    points = ((float(node[across]), float(node[up])) if across in node and up in node else None for node in nodes)
    return tuple(points), geographic


def _sites(section: Entry, names: tuple[str, ...], nodes: list[dict[str, Any]]) -> Sites:
    capacity, cost, open_cost = (
        np.array([size_of(node.get(key, section.get(key, default))) for node in nodes])
        for key, default in (("capacity", math.inf), ("cost", 1), ("open_cost", 0))
    )
    numbers: dict[str | int, int] = {}
    zone = [numbers.setdefault(node.get("zone", number), len(numbers)) for number, node in enumerate(nodes)]
    return Sites(names, capacity, cost, open_cost, np.array(zone, dtype=np.int64))


def node_names(built: BuiltNetwork | None) -> Names:
    """Where the network could not be read, names that refuse nothing, so that the rest can still be checked."""
    return Names("node", (), complete=False) if built is None else built.names
