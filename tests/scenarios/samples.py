"""Small scenarios and ways to look at them, shared by these tests."""

import pytest

from relplan import Scenario, ScenarioError, load
from relplan.scenarios.scenario import case_of

DEFAULTS = {"node_failure": 0.01, "link_failure": 0.1}
BRIDGE = {"links": [["a", "b"], ["a", "c"], ["b", "c"], ["b", "d"], ["c", "d"]], **DEFAULTS}
DIAMOND = [{"from": "s", "to": "a"}, {"from": "s", "to": "b"}, {"from": "a", "to": "t"}, {"from": "b", "to": "t"}]


def scenario(network=BRIDGE, **keys):
    return Scenario.from_dict({"network": network, **keys})


def case(network=BRIDGE, **keys):
    return case_of(scenario(network, **keys))


def diamond(links=DIAMOND, degree=None, **modules):
    modules = {"s": {}, "a": {}, "b": {}, "t": {"join": "or"}} | modules
    return Scenario.from_dict({"workflow": {"modules": modules, "links": links, "degree": degree}})


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def loaded(folder, content, name="scenario.yaml"):
    return load(write(folder, name, content))


def from_file(folder, content, name="network.txt", **keys):
    write(folder, name, content)
    return Scenario.from_dict({"network": {"file": name, **DEFAULTS, **keys}}, folder=folder)


def nodes_of(read):
    named = case_of(read).named
    return dict(zip(named.nodes, named.network.node_failure.tolist(), strict=True))


def links_of(read):
    """Each link as (name, name, failure), in the scenario's order."""
    named = case_of(read).named
    ends, failures = named.network.link_ends.tolist(), named.network.link_failure.tolist()
    return [(named.nodes[a], named.nodes[b], failure) for (a, b), failure in zip(ends, failures, strict=True)]


def pairs_of(read):
    return [link[:2] for link in links_of(read)]


def noticed(read, words):
    return any(words in notice for notice in read.notices)


def refusal(make, *arguments, **keys):
    with pytest.raises(ScenarioError) as caught:
        make(*arguments, **keys)
    return str(caught.value)
