"""Whether any schedule meets a network's deadlines: the disjunctive model as switched differences."""

from fractions import Fraction

from tighten.jobshop.data.network import Mode, Network
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.methods.clause_learning.differences import TRUE, Solver, System


class DeadlineSearch:
    """A complete search over modes and orders, with each unit as a machine of its own.

    With ``cost_step``, the solver's weighted sum is the tardiness objective in steps of that size, for
    schedules that cost at most ``target`` steps.

    The model is held in these attributes, of which all but ``start`` and ``end`` hold switches:

    - ``start[v]`` is an integer, and ``end[v]`` an integer with an offset.
    - ``given[station][amount]``: the station gets that amount of the resource.
    - ``on[v][machine]`` and ``runs[v][mode]``: the operation takes that machine, and that mode.
    - ``slow[v, time]``: it takes at least that time.
    - ``before[v, w]``: ``v`` ends before ``w`` starts.
    """

    def __init__(
        self,
        network: Network,
        cost_step: Fraction | None = None,
        target: int = 2**61,
        interpret: bool = False,
    ) -> None:
        self.network = network = network.by_unit()
        self.system = system = System()
        self.start = [
            system.integer(head, end - time)
            for head, time, end in zip(network.heads, network.shortest, network.latest_ends, strict=True)
        ]
        self.given = self._share_the_resource()
        self.on: list[dict[int, int]] = []
        self.runs = [self._choose_a_mode(modes) for modes in network.modes]
        self.slow: dict[tuple[int, int], int] = {}
        self.end = [self._end(v) for v in range(len(network))]
        for v, w in network.arcs:
            system.require(*self.end[v], self.start[w])
        self.before: dict[tuple[int, int], int] = {}
        for (v, w), machines in network.disjunctions().items():
            apart = min(network.latest_ends[v], network.latest_ends[w]) <= max(
                network.heads[v], network.heads[w]
            )
            if not apart and not network.are_ordered(v, w):
                self._keep_apart(v, w, machines)
        if cost_step:
            self._add_costs(cost_step, target)
        self.solver = Solver(system, interpret)

    def _add_costs(self, step: Fraction, target: int) -> None:
        """A job has a term for how far it ends after its due date, and one for how far after its release.

        All rates above the target forbid the same, so they are cut down to keep the sum in a machine word.
        """
        network, system = self.network, self.system
        late, flow = network.rates
        lasts: list[list[int]] = [[] for _ in late]
        for v in network.sinks:
            lasts[network.shop.operations[v].job].append(v)
        for job, last in enumerate(lasts):
            release = int(network.shop.jobs[job].release / network.tick)
            for rate, origin in (late[job], network.dues[job] or 0), (flow, release):
                if rate:
                    excess = system.integer(0, max(0, network.horizon - origin))
                    system.terms.append((excess, min(int(rate / step), max(0, target) + 1)))
                    for end, offset in (self.end[v] for v in last):
                        system.require(end, offset - origin, excess)

    def _share_the_resource(self) -> dict[str, dict[int, int]]:
        """One amount a station. The total is a chain of running sums."""
        given: dict[str, dict[int, int]] = {name: {0: TRUE} for name in self.network.types}
        if resource := self.network.shop.resource:
            used = self.system.integer(0, 0)
            for name, amounts in resource.configurations.items():
                given[name] = dict(zip(amounts, self.system.one_of(len(amounts)), strict=True))
                previous, used = used, self.system.integer(0, resource.total)
                self.system.require(previous, amounts[0], used)
                for amount in amounts[1:]:
                    self.system.require(previous, amount, used, given[name][amount])
        return given

    def _choose_a_mode(self, modes: tuple[Mode, ...]) -> dict[Mode, int]:
        machines = list(dict.fromkeys(mode.machine for mode in modes))
        on = dict(zip(machines, self.system.one_of(len(machines)), strict=True))
        self.on.append(on)
        kept = {(mode.machine, mode.amount) for mode in modes}
        for machine in machines:
            for amount, given in self.given[self.network.types[machine]].items():
                if (machine, amount) not in kept:
                    self.system.forbid(on[machine], given)
        return {
            m: self.system.both(on[m.machine], self.given[self.network.types[m.machine]][m.amount])
            for m in modes
        }

    def _end(self, v: int) -> tuple[int, int]:
        """The operation's end, as a variable and a number to add to it."""
        system, runs = self.system, self.runs[v]
        shortest, *longer = sorted({mode.time for mode in runs})
        if not longer:
            return self.start[v], shortest
        end = system.integer(self.network.heads[v] + shortest, self.network.latest_ends[v])
        system.require(self.start[v], shortest, end)
        for time in longer:
            slow = self.slow[v, time] = system.binary()
            system.require(self.start[v], time, end, slow)
            system.forbid(slow ^ 1, *(switch ^ 1 for mode, switch in runs.items() if mode.time < time))
            for mode, switch in runs.items():
                system.forbid(switch, slow ^ (mode.time >= time))
        return end, 0

    def _keep_apart(self, v: int, w: int, machines: list[int]) -> None:
        """The disjunction: if the two take the same machine, one ends before the other starts."""
        system = self.system
        first = system.binary()
        if len(self.on[v]) == len(self.on[w]) == 1:
            second = first ^ 1
        else:
            second = system.binary()
            system.forbid(first, second)
            for machine in machines:
                system.forbid(self.on[v][machine], self.on[w][machine], first ^ 1, second ^ 1)
        system.require(*self.end[v], self.start[w], first)
        system.require(*self.end[w], self.start[v], second)
        self.before[v, w], self.before[w, v] = first, second

    def restrict(self, narrower: Network) -> None:
        """Take on the windows and modes of a narrower copy of the network."""
        narrower = narrower.by_unit()
        bounds = []
        for v, (end, offset) in enumerate(self.end):
            bounds += [(self.start[v], narrower.heads[v]), (end ^ 1, offset - narrower.latest_ends[v])]
            bounds += [(on ^ 1, on & 1) for mode, on in self.runs[v].items() if mode not in narrower.modes[v]]
        self.solver.restrict(bounds)

    def follow(self, schedule: Schedule, network: Network) -> None:
        """Try the choices of a schedule first. ``network`` is the shop's own, with all its modes."""
        modes, starts = network.by_unit().squeezed(schedule)
        phases = {switch: modes[v].time >= time for (v, time), switch in self.slow.items()}
        for (v, w), switch in self.before.items():
            phases[switch] = starts[v] < starts[w] and modes[v].machine == modes[w].machine
        for name, amount in schedule.allocation.items():
            phases.update((switch, k == amount) for k, switch in self.given[name].items())
        for chosen, on, runs in zip(modes, self.on, self.runs, strict=True):
            phases.update((switch, machine == chosen.machine) for machine, switch in on.items())
            phases.update((switch, mode == chosen) for mode, switch in runs.items())
        self.solver.prefer(phases)

    def step(self) -> Schedule | None:
        """Search a little, and return a schedule within the deadlines if one turns up."""
        if not self.solver.step():
            return None
        modes = [
            next(mode for mode, switch in runs.items() if self.solver.is_on(switch)) for runs in self.runs
        ]
        return self.network.schedule(modes, self.solver.state.lower[self.start].tolist())
