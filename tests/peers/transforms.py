"""A transform through Cyclone DDS, since rclpy's wheels have no tf2_msgs."""

import os
from dataclasses import dataclass

from cyclonedds.core import Policy, Qos
from cyclonedds.domain import DomainParticipant
from cyclonedds.idl import IdlStruct, types
from cyclonedds.pub import DataWriter
from cyclonedds.topic import Topic

ON_LOOPBACK = (
    "<General><Interfaces><NetworkInterface name='lo'/></Interfaces><AllowMulticast>false</AllowMulticast></General>"
    "<Discovery><ParticipantIndex>auto</ParticipantIndex><Peers><Peer address='127.0.0.1'/></Peers></Discovery>"
)


@dataclass
class Link(IdlStruct):
    """geometry_msgs/TransformStamped, laid flat, which CDR does not tell apart."""

    sec: types.int32
    nanosec: types.uint32
    frame_id: str
    child_frame_id: str
    translation: types.array[types.float64, 3]
    rotation: types.array[types.float64, 4]


@dataclass
class Transforms(IdlStruct, typename="tf2_msgs::msg::dds_::TFMessage_"):
    transforms: types.sequence[Link]


def latch(domain, topic, link):
    """It stands for as long as what this returns is kept."""
    os.environ["CYCLONEDDS_URI"] = ON_LOOPBACK
    participant = DomainParticipant(domain)
    qos = Qos(Policy.Reliability.Reliable(10**8), Policy.Durability.TransientLocal)
    writer = DataWriter(participant, Topic(participant, f"rt/{topic}", Transforms), qos)
    writer.write(Transforms([link]))
    return participant, writer
