"""Shorts the parasitics of a deck, and has KLayout compare what is left with the netlist of an LVS database.

    python scripts/compare_lvs.py DECK.spice FILE.lvsdb [SHORTED.spice]

Transistors must be called with D G S B and lengths in metres, and other devices in the order of LVS.
"""

import re
import sys
from pathlib import Path

from klayout import db

SIZES = {"W": "u", "L": "u", "AS": "p", "AD": "p", "PS": "u", "PD": "u"}


def shorted(deck: str) -> list[list[str]]:
    """The heading and the devices, with one name for all nodes that R and L join. A pin gives it."""
    lines = [line.split() for line in deck.replace("\n+", "").splitlines() if line[:1] not in "*"]
    pins, joined = lines[0][2:], dict[str, str]()

    def root(node: str) -> str:
        while node in joined:
            joined[node] = node = joined.get(joined[node], joined[node])
        return node

    for words in lines:
        if re.fullmatch(r"[RL]\d[\d_]*", words[0]) and root(words[1]) != root(words[2]):
            inner, kept = sorted(map(root, words[1:3]), key=pins.__contains__)
            joined[inner] = kept
    return [lines[0]] + [[root(word) for word in words] for words in lines if words[0][0] in "XM"]


def netlist_of(lines: list[list[str]], like: db.Netlist) -> db.Netlist:
    netlist, circuit = db.Netlist(), db.Circuit()
    circuit.name = lines[0][1]
    netlist.add(circuit)
    for kind in like.each_device_class():
        netlist.add(kind.dup())
    for name, *words in lines[1:]:
        *nodes, model = (word for word in words if "=" not in word)
        values = dict(word.split("=") for word in words if "=" in word)
        kind = netlist.device_class_by_name(model)
        device, is_mos = circuit.create_device(kind, name), kind.has_terminal("G")
        terminals = list("DGSB") if is_mos else [terminal.name for terminal in kind.terminal_definitions()]
        for terminal, node in zip(terminals, nodes, strict=True):
            device.connect_terminal(terminal, circuit.net_by_name(node) or circuit.create_net(node))
        for size, unit in SIZES.items() if is_mos else []:
            device.set_parameter(size, float(values[size.lower()].removesuffix(unit)))
    netlist.combine_devices()
    return netlist


def sizes(netlist: db.Netlist) -> list[list[float]]:
    """KLayout compares only W and L. Source and drain may swap, so their areas and perimeters count as sums."""
    found = []
    for device in next(netlist.each_circuit()).each_device():
        if device.device_class().has_terminal("G"):
            w, length, *rest = map(device.parameter, SIZES)
            found.append([round(value, 6) for value in (w, length, sum(rest[:2]), sum(rest[2:]))])
    return sorted(found)


def main(deck: str, database: str, output: str | None = None) -> int:
    lvs = db.LayoutVsSchematic()
    lvs.read(database)
    expected, lines = lvs.netlist(), shorted(Path(deck).read_text())
    expected.flatten()
    expected.combine_devices()
    for kind in expected.each_device_class():
        for parameter in [] if kind.has_terminal("G") else kind.parameter_definitions():
            kind.enable_parameter(parameter.name, False)
    found = netlist_of(lines, expected)
    if output:
        Path(output).write_text("".join(" ".join(words) + "\n" for words in lines) + ".ends\n")

    comparer, (ours, theirs) = db.NetlistComparer(), (next(own.each_circuit()) for own in (found, expected))
    for net in theirs.each_net():
        for pin in set(re.split("[,|]", net.name)) & set(lines[0][2:]):
            comparer.same_nets(ours, theirs, ours.net_by_name(pin), net, True)
    is_same = comparer.compare(found, expected) and sizes(found) == sizes(expected)
    counts = [len(list(circuit.each_device())) for circuit in (ours, theirs)]
    print(f"{len(lines) - 1} devices combine to {counts[0]}; LVS has {counts[1]}: {'same' if is_same else 'different'}")
    return 0 if is_same else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
