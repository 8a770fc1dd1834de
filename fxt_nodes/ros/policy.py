"""An SROS2 policy that allows each node the topics and services that it uses, and no others.

They are read from real nodes, which are configured but never activated, so the policy cannot fall behind the code.
"""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree

from rclpy.node import Node

from fxt_nodes.design.design import Design
from fxt_nodes.design.parameter_file import NodeSettings
from fxt_nodes.errors import InputError
from fxt_nodes.ros import confinement, runtime
from fxt_nodes.ros.launch.plan import simulated_plants
from fxt_nodes.ros.monitor.node import MonitorNode
from fxt_nodes.ros.monitor.status_table import StatusTable
from fxt_nodes.ros.monitor.watcher import WatcherNode
from fxt_nodes.ros.names import agent_namespace
from fxt_nodes.ros.nodes.agent_node import AgentNode
from fxt_nodes.ros.nodes.plant_node import PlantNode

_TOOLS = ("fxt_monitor", "fxt_watch", "fxt_plant", "fxt_operator")  # the enclaves that are not an agent's
_ROS_TOPICS = {"/rosout", "/parameter_events"}


@dataclass
class Profile:
    """What one node may do. Names are absolute, and ``*`` matches anything."""

    node: str
    publish: set[str] = field(default_factory=set)
    subscribe: set[str] = field(default_factory=set)
    reply: set[str] = field(default_factory=set)
    request: set[str] = field(default_factory=set)


def policy(design: Design, agents: Sequence[NodeSettings], team: str) -> str:
    """Return the XML of a policy for a team in the namespace ``team``, which is also where its enclaves are."""
    scenario = design.scenario
    if taken := set(_TOOLS) & set(scenario.names):
        raise InputError(
            f"{scenario.source}: the policy has an enclave of its own called {min(taken)}. Rename that agent."
        )
    # The nodes are made on this machine only, and within a namespace that no running team has.
    hidden = f"/fxt_policy_{secrets.token_hex(6)}"
    quiet = ["--ros-args", "--disable-external-lib-logs", "--log-level", "error"]
    enclaves: dict[str, Profile] = {}
    with runtime.environment({**confinement.request(), "ROS_SECURITY_ENABLE": "false"}), runtime.session(quiet):
        for setup in agents:
            home = agent_namespace(team, setup.agent.name)
            node = AgentNode(hidden + home, setup.parameters(), memory={"state": "inactive"})
            enclaves[home] = _read(node, hidden)
        members, plants = list(enclaves.values()), []
        if scenario.plant.external:
            plants = [_read(PlantNode(hidden + team, simulated_plants(scenario), max(scenario.rates), 0.0), hidden)]
            enclaves[f"{team}/fxt_plant"] = plants[0]
        enclaves[f"{team}/fxt_monitor"] = _read(MonitorNode(design, hidden + team, wait=1.0), hidden)
        enclaves[f"{team}/fxt_watch"] = _read(WatcherNode(StatusTable(team)), hidden)
    enclaves[f"{team}/fxt_operator"] = _operator(members, plants)
    return _xml(enclaves)


def _read(node: Node, hidden: str) -> Profile:
    """Return what a node uses, and destroy it."""
    own = node.get_fully_qualified_name()
    # rcl makes some endpoints that rclpy does not list. Those under the node's name differ among distributions.
    published = {publisher.topic_name for publisher in node.publishers} | {"/rosout"}
    subscribed = {subscription.topic_name for subscription in node.subscriptions}
    services = {node.resolve_service_name(service.srv_name) for service in node.services}
    services = {name for name in services if not name.startswith(f"{own}/")} | {f"{own}/*"}
    if isinstance(node, AgentNode):
        published.add(f"{own}/transition_event")
        services.update(node.later_services())
    node.destroy_node()
    shown = ({name.removeprefix(hidden) for name in names} for names in (published, subscribed, services))
    return Profile(own.removeprefix(hidden), *shown)


def _operator(agents: list[Profile], plants: list[Profile]) -> Profile:
    """The ros2 command may read what the agents say, give them inputs and the stop, and call their services."""
    said = {topic for profile in agents for topic in profile.publish}
    heard = {topic for profile in agents for topic in profile.subscribe}
    measured = {topic for profile in plants for topic in profile.publish}
    services = {service for profile in agents for service in profile.reply}
    tool = "/_ros2cli_*"
    return Profile(tool, (heard - said - measured) | _ROS_TOPICS, said, {f"{tool}/*"}, services)


def _xml(enclaves: dict[str, Profile]) -> str:
    add = ElementTree.SubElement
    root = ElementTree.Element("policy", version="0.2.0")
    listed = add(root, "enclaves")
    for path, profile in enclaves.items():
        namespace, _, name = profile.node.rpartition("/")
        rules = add(add(add(listed, "enclave", path=path), "profiles"), "profile", ns=namespace or "/", node=name)
        for kind, verb in (("topic", "publish"), ("topic", "subscribe"), ("service", "reply"), ("service", "request")):
            if names := sorted(getattr(profile, verb)):
                group = add(rules, f"{kind}s", {verb: "ALLOW"})
                for allowed in names:
                    add(group, kind).text = allowed
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'
