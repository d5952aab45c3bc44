"""Which starts and rows a time-indexed model has, and so how large it is."""

from dataclasses import dataclass

from tighten.jobshop.data.network import Mode, Network


@dataclass(frozen=True)
class Layout:
    """The options of a time-indexed model.

    - ``aggregated``: one precedence row for each arc, Thörnblad's (2), and not one for each period, (1e).
    - ``windows``: leave out the starts that heads and tails rule out, Thörnblad's (1g).
    - ``surrogates``: add rows that leave room for what follows, Sawkmie's (7).
    """

    aggregated: bool = True
    windows: bool = True
    surrogates: bool = False

    def starts(self, network: Network, v: int, mode: Mode) -> range:
        if self.windows:
            return range(network.heads[v], network.latest_ends[v] - mode.time + 1)
        return range(network.releases[v], network.deadlines[v] - mode.time + 1)

    def nonzeros(self, network: Network) -> int:
        """A rough count. A start is in a capacity row for each period of its time, and in about 4 others."""
        count = 0
        for v, modes in enumerate(network.modes):
            for mode in modes:
                starts = self.starts(network, v, mode)
                count += max(0, starts.stop - starts.start) * (mode.time + 4)
        for v, w in () if self.aggregated else network.arcs:
            periods = max(0, network.latest_ends[v] - network.heads[w])
            count += periods**2 * (len(network.modes[v]) + len(network.modes[w])) // 2
        return count
