"""Shorts the parasitics of a deck, and has KLayout compare what is left with the netlist of an LVS database.

    python scripts/reference/compare_lvs.py DECK.spice FILE.lvsdb [SHORTED.spice]

Transistors must be called with D G S B and lengths in metres, and other devices in the order of LVS.
"""

import re
import sys
from pathlib import Path
from typing import NamedTuple

from klayout import db

# A transistor's parameters in KLayout, each with the suffix that its value has in the deck.
SIZE_SUFFIXES = {"W": "u", "L": "u", "AS": "p", "AD": "p", "PS": "u", "PD": "u"}

PARASITIC_NAME = re.compile(r"[RL]\d[\d_]*")


class Subcircuit(NamedTuple):
    """A deck without its parasitics. Each device is the words of its line."""

    name: str
    pins: list[str]
    devices: list[list[str]]

    def text(self) -> str:
        lines = [[".subckt", self.name, *self.pins], *self.devices, [".ends"]]
        return "".join(" ".join(words) + "\n" for words in lines)


def shorted(deck: str) -> Subcircuit:
    """The deck with one name for all nodes that its resistors and inductors join. If a pin is among them, it is that."""
    heading, *lines = (line.split() for line in deck.replace("\n+", "").splitlines() if line and line[0] != "*")
    _, name, *pins = heading
    # A union-find forest of the nodes. Those at a root are absent.
    parents: dict[str, str] = {}

    def root(node: str) -> str:
        while node in parents:
            grandparent = parents.get(parents[node], parents[node])
            parents[node] = grandparent
            node = grandparent
        return node

    for words in lines:
        if PARASITIC_NAME.fullmatch(words[0]) and root(words[1]) != root(words[2]):
            dropped, kept = sorted(map(root, words[1:3]), key=lambda node: node in pins)
            parents[dropped] = kept
    devices = [[root(word) for word in words] for words in lines if words[0].startswith(("X", "M"))]
    return Subcircuit(name, pins, devices)


def is_transistor(device_class: db.DeviceClass) -> bool:
    return device_class.has_terminal("G")


def netlist_of(subcircuit: Subcircuit, like: db.Netlist) -> db.Netlist:
    """The subcircuit as a netlist with the device classes of `like`, and with parallel devices combined."""
    netlist = db.Netlist()
    circuit = db.Circuit()
    circuit.name = subcircuit.name
    netlist.add(circuit)
    for device_class in like.each_device_class():
        netlist.add(device_class.dup())
    for name, *words in subcircuit.devices:
        *nodes, model = (word for word in words if "=" not in word)
        values = dict(word.split("=") for word in words if "=" in word)
        device_class = netlist.device_class_by_name(model)
        device = circuit.create_device(device_class, name)
        if is_transistor(device_class):
            terminals = ["D", "G", "S", "B"]
            for size, suffix in SIZE_SUFFIXES.items():
                device.set_parameter(size, float(values[size.lower()].removesuffix(suffix)))
        else:
            terminals = [terminal.name for terminal in device_class.terminal_definitions()]
        for terminal, node in zip(terminals, nodes, strict=True):
            device.connect_terminal(terminal, circuit.net_by_name(node) or circuit.create_net(node))
    netlist.combine_devices()
    return netlist


def transistor_sizes(circuit: db.Circuit) -> list[list[float]]:
    """The width, length, junction area and junction perimeter of each transistor, sorted.

    KLayout itself compares only W and L. Source and drain may swap, so their areas and perimeters count as sums.
    """
    sizes = []
    for device in circuit.each_device():
        if is_transistor(device.device_class()):
            area = device.parameter("AS") + device.parameter("AD")
            perimeter = device.parameter("PS") + device.parameter("PD")
            sizes.append([round(value, 6) for value in (device.parameter("W"), device.parameter("L"), area, perimeter)])
    return sorted(sizes)


def main(deck: str, database: str, output: str | None = None) -> int:
    lvs = db.LayoutVsSchematic()
    lvs.read(database)
    expected = lvs.netlist()
    expected.flatten()
    expected.combine_devices()
    # Other devices than transistors are compared by their connections alone.
    for device_class in expected.each_device_class():
        if not is_transistor(device_class):
            for parameter in device_class.parameter_definitions():
                device_class.enable_parameter(parameter.name, False)
    subcircuit = shorted(Path(deck).read_text())
    found = netlist_of(subcircuit, expected)
    if output:
        Path(output).write_text(subcircuit.text())

    comparer = db.NetlistComparer()
    ours = next(found.each_circuit())
    theirs = next(expected.each_circuit())
    for net in theirs.each_net():
        # KLayout joins the labels of a net into one name.
        for pin in set(re.split("[,|]", net.name)) & set(subcircuit.pins):
            comparer.same_nets(ours, theirs, ours.net_by_name(pin), net, True)
    is_same = comparer.compare(found, expected) and transistor_sizes(ours) == transistor_sizes(theirs)
    our_count = len(list(ours.each_device()))
    their_count = len(list(theirs.each_device()))
    verdict = "same" if is_same else "different"
    print(f"{len(subcircuit.devices)} devices combine to {our_count}; LVS has {their_count}: {verdict}")
    return 0 if is_same else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
