"""Steps of one length, each drawn from the state and the rates at its start: the Euler-multinomial scheme.

See Bretó et al. (2009), "Time series analysis via mechanistic models". It is a model in its own right, which nears the
process in continuous time as the steps shrink.
"""

from epirun.expressions.tree import Node, at_most, call, choose, ratio, sum_of
from epirun.model.form import START, TIME
from epirun.solvers.language import DAY, cell, is_set, where
from epirun.solvers.stochastic.events import DAY_KEY, END, LONGEST_STEP, RUNNING, STEPS_DRAWN, Events
from epirun.solvers.stochastic.reactions import Channel, Firings, outflow

_LENGTH = cell("length")


def write_euler_step(events: Events, people: Firings) -> None:
    """Write the code that takes the RUNNING lanes to the next point of the grid, or to an END before it."""
    code, network, draws = events.code, events.network, events.draws(DAY_KEY, STEPS_DRAWN)
    following = DAY + (call("floor", (START - DAY) / LONGEST_STEP + 1e-6) + 1) * LONGEST_STEP
    code.assign({END: choose(at_most(END - 1e-9, following), END, following)})
    code.assign({_LENGTH: choose(is_set(RUNNING), END - START, 0)})

    # Where no step is cut short, a constant rate's probability is worked out once.
    length = _LENGTH if events.chain.system.edges else LONGEST_STEP
    firings: dict[Channel, Node] = {}
    for state in network.states:
        exits = [own for own in network.channels if own.flow.source is state and own.flow.per_person]
        if not (rates := [call("max", channel.hazard, 0) for channel in exits if channel.hazard]):
            continue
        left = cell("leavers", state.grouped)
        code.assign(
            {left: draws.leavers(choose(is_set(RUNNING), state, 0), sum_of(rates) * length, "leave", state.data)}
        )
        for index, channel in enumerate(exits):
            share = ratio(rates[index], sum_of(rates[index:]))
            taken = draws.binomial(left, share, channel.name) if index < len(rates) - 1 else left
            firings |= events.stored("fired", {channel: taken})
            code.assign({left: left - firings[channel]})
    # For each total, its size less what its source could not supply.
    supplied = {}
    for channel in (channel for channel in network.channels if channel not in firings):
        source, mean = channel.flow.source, channel.propensity(people[channel]) * _LENGTH
        drawn = events.stored("drawn", {channel: draws.poisson(mean, channel.name)})[channel]
        firings |= events.stored(
            "fired", {channel: call("min", drawn, source - outflow(source, firings)) if source else drawn}
        )
        supplied[channel.flow.people] = people[channel] - ratio(drawn - firings[channel], _LENGTH)

    shares = events.passing_shares(people)
    transfer = events.transfer(firings, shares, draws)
    events.count(transfer.firings, {})
    events.count_time(supplied, _LENGTH)
    events.move(transfer)
    code.assign(where(is_set(RUNNING), {TIME: END, STEPS_DRAWN: STEPS_DRAWN + 1}))
