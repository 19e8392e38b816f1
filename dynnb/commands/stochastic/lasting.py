"""Options of the stochastic commands that, as in Dynare, stay in force for later ones."""

from dataclasses import replace

from dynnb.commands import options
from dynnb.commands.state import State
from dynnb.language.syntax import Command


def with_earlier_options(state: State, command: Command, *names: str) -> Command:
    """The command, with those of these options that it omits and that an earlier one of its kind gave."""
    keys = {name: f"{command.keyword}.{name}" for name in names}
    given = {key: option for name, key in keys.items() if (option := command.option(name))}
    earlier = [state.written_options[key] for key in keys.values() if key in state.written_options and key not in given]
    state.written_options = {**state.written_options, **given}
    return replace(command, options=(*command.options, *earlier))


def lasting_periods(state: State, command: Command) -> int:
    """The `periods` in force for `stoch_simul` and `forecast`, which share it. 0 means that there is none.

    The horizon of a perfect-foresight simulation is written with the same word, but does not count.
    """
    if option := command.option("periods"):
        state.options["periods"] = state.options["stochastic.periods"] = options.count(state, option)
    periods = state.options.get("periods", 0)
    paths = (each._trajectory for each in (*state.simulations, state.simulation) if each)
    if any(path.periods == periods and not path.is_random for path in paths):
        periods = state.options.get("stochastic.periods", 0)
    return int(periods)
