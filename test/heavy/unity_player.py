"""A stand-in for a Unity build: it speaks the protocol of ML-Agents to the port that it is given, on loopback.

Walkers have two sensors and two discrete branches. One lives for 2 steps, and is then replaced at once. A second joins
at step 1, decides at odd steps only, and is interrupted at step 5. The pilot has both kinds of action, and never ends.
"""

import argparse
import contextlib
from typing import Any

import grpc
from mlagents_envs.communicator_objects.command_pb2 import RESET
from mlagents_envs.communicator_objects.unity_message_pb2 import UnityMessageProto
from mlagents_envs.communicator_objects.unity_to_external_pb2_grpc import UnityToExternalProtoStub

WALKER, PILOT = "Walker?team=0", "Pilot?team=1"


def new_message() -> Any:
    message = UnityMessageProto()
    message.header.status = 200
    return message


def add_agent(message: Any, behavior: str, sensors: dict[str, list[float]], **fields: Any) -> None:
    info = message.unity_output.rl_output.agentInfos[behavior].value.add(**fields)
    for name, values in sensors.items():
        info.observations.add(name=name, shape=[len(values)]).float_data.data.extend(values)


def scene(t: int, seed: int, chosen: dict[int, Any]) -> Any:
    """An agent earns the sum of its last action."""
    message = new_message()
    for name, branches, size in ((WALKER, [2, 3], 0), (PILOT, [2], 1)):
        brain = message.unity_output.rl_initialization_output.brain_parameters.add(brain_name=name, is_training=True)
        brain.action_spec.num_continuous_actions, brain.action_spec.num_discrete_actions = size, len(branches)
        brain.action_spec.discrete_branch_sizes.extend(branches)

    def earned(agent: int) -> float:
        action = chosen.pop(agent, None)
        return sum([*action.discrete_actions, *action.continuous_actions]) if action else 0

    def walker(agent: int, **fields: Any) -> None:
        closed = [True, False, True, True, False]
        add_agent(
            message,
            WALKER,
            {"id": [agent], "clock": [t, seed]},
            id=agent,
            reward=earned(agent),
            action_mask=closed,
            **fields,
        )

    if t > 0 and t % 2 == 0:
        walker(10 + t // 2 - 1, done=True)
    walker(10 + t // 2)
    if t in (1, 3, 5):
        walker(50, done=t == 5, max_step_reached=t == 5)
    add_agent(message, PILOT, {"clock": [t]}, id=99, reward=earned(99), action_mask=[False, True])
    return message


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--mlagents-port", type=int)
    port = parser.parse_known_args()[0].mlagents_port
    stub = UnityToExternalProtoStub(grpc.insecure_channel(f"localhost:{port}", [("grpc.enable_http_proxy", 0)]))
    hello = new_message()
    about = hello.unity_output.rl_initialization_output
    about.name, about.communication_version, about.package_version = "StandIn", "1.5.0", "3.0.0"
    about.capabilities.baseRLCapabilities = about.capabilities.hybridActions = True
    seed = stub.Exchange(hello, wait_for_ready=True).unity_input.rl_initialization_input.seed
    reply, t = stub.Exchange(new_message()), 0
    asked: dict[str, list[int]] = {}
    chosen: dict[int, Any] = {}
    while reply.header.status == 200:
        order = reply.unity_input.rl_input
        t = 0 if order.command == RESET else t + 1
        for behavior, agents in asked.items() if t else ():
            chosen.update(zip(agents, order.agent_actions[behavior].value, strict=True))
        message = scene(t, seed % 1000, chosen if t else {})
        infos = message.unity_output.rl_output.agentInfos
        asked = {behavior: [info.id for info in infos[behavior].value if not info.done] for behavior in infos}
        reply = stub.Exchange(message)


with contextlib.suppress(grpc.RpcError):
    main()
