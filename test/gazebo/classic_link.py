"""A small client for the TCP protocol of Gazebo Classic."""

import socket
import threading

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

MASTER = ("127.0.0.1", 11345)

# Only the fields that are used. A name after a star repeats.
_FIELDS = {
    "Time": {1: "int32 sec", 2: "int32 nsec"},
    "Packet": {1: "Time stamp", 2: "string type", 3: "bytes data"},
    "Subscribe": {1: "string topic", 2: "string host", 3: "uint32 port", 4: "string type"},
    "Publish": {1: "string topic", 2: "string type", 3: "string host", 4: "uint32 port"},
    "Publishers": {1: "Publish *all"},
    "Vector": {1: "double x", 2: "double y", 3: "double z"},
    "Turn": {2: "double x", 3: "double y", 4: "double z", 5: "double w"},
    "Pose": {1: "string name", 3: "Vector position", 4: "Turn orientation"},
    "PosesStamped": {1: "Time time", 2: "Pose *poses"},
    "Scan": {
        **{3: "double angle_min", 5: "double angle_step", 6: "double range_min"},
        **{7: "double range_max", 13: "double *ranges"},
    },
    "LaserScanStamped": {1: "Time time", 2: "Scan scan"},
    "WorldControl": {3: "uint32 steps"},
}


def _classes():
    file, kinds = (
        descriptor_pb2.FileDescriptorProto(name="classic"),
        descriptor_pb2.FieldDescriptorProto,
    )
    for name, fields in _FIELDS.items():
        message = file.message_type.add(name=name)
        for number, declaration in fields.items():
            kind, label = declaration.split()
            field = message.field.add(name=label.lstrip("*"), number=number)
            field.label = kinds.LABEL_REPEATED if label[0] == "*" else kinds.LABEL_OPTIONAL
            if kind in _FIELDS:
                field.type, field.type_name = kinds.TYPE_MESSAGE, kind
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
    types = descriptor_pool.DescriptorPool().Add(file).message_types_by_name
    return {name: message_factory.GetMessageClass(types[name]) for name in _FIELDS}


MESSAGES = _classes()


class Link:
    def __init__(self, connection):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket, self._file = connection, connection.makefile("rb")

    def write(self, kind, **fields):
        data = MESSAGES[kind](**fields).SerializeToString()
        self._socket.sendall(b"%08x" % len(data) + data)

    def read(self, kind):
        header = self._file.read(8)
        return MESSAGES[kind].FromString(self._file.read(int(header, 16))) if header else None

    def request(self, verb, kind, **fields):
        data = MESSAGES[kind](**fields).SerializeToString()
        self.write("Packet", stamp={"sec": 0, "nsec": 0}, type=verb, data=data)


def greet():
    """A link to the master, and what is published, by topic; or nothing if it is not up yet."""
    try:
        master = Link(socket.create_connection(MASTER))
    except ConnectionRefusedError:
        return None, {}
    *_, last = (master.read("Packet") for _ in range(3))
    return master, {p.topic: p for p in MESSAGES["Publishers"].FromString(last.data).all}


def subscribe(publisher, take):
    link, kind = Link(socket.create_connection((publisher.host, publisher.port))), publisher.type
    link.request("sub", "Subscribe", topic=publisher.topic, host=MASTER[0], port=0, type=kind)

    def follow():
        while (message := link.read(kind.rpartition(".")[2])) is not None:
            take(message)

    threading.Thread(target=follow, daemon=True).start()


def advertise(master, topic, kind):
    """The link to the server's subscriber, once it has called."""
    listener = socket.create_server((MASTER[0], 0))
    host, port = listener.getsockname()
    master.request(
        "advertise", "Publish", topic=topic, type=f"gazebo.msgs.{kind}", host=host, port=port
    )
    listener.settimeout(60)
    link = Link(listener.accept()[0])
    link.read("Packet")
    return link
