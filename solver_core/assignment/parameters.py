"""The numbers that tune the search for a dedicated plan. No verdict or proof depends on them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """A unit of work is one change that the annealing estimates. Work is for each site."""

    # Time, as parts of what is left
    missing_part: float = 0.7
    """For serving every site. The rest still improves a plan that stays partial."""
    objective_parts: tuple[float, float, float] = (0.7, 0.85, 0.97)
    """In a replan, with optional sites, and otherwise: the first two have more left to settle."""
    later_part: float = 0.85
    """For fewer changes, and then for fewer declined sites. Evening out loads needs little."""
    reduction_part: float = 0.6
    """For a reduction that may not settle the stage, so that the annealing can go on from it."""
    # Work, in a search that begins from the plan for a similar request
    objective_work: tuple[float, float] = (0.5, 0.17)
    """Of `Start.work`: if it can end at an estimate, and so seldom needs it all, and otherwise."""
    later_work: float = 0.1
    """Of the same, for fewer changes. The first rounds gain the most."""
    # Evaluations
    evaluation_seconds_a_site: float = 0.0002
    """A guess, until the first evaluation has been timed."""
    reserve_evaluations: float = 2.6
    """The time kept for the last plan: for its check, its evaluation, and a busy machine."""
    pause_evaluations: float = 10
    """The pause between evaluations that only show progress, so that they cost the search 10%."""
    loading_seconds: float = 1.5
    """Kernels that take longer to load are being compiled, so a plan is made without them."""
    # Rounds of annealing
    first_work: int = 500
    """A round this short gains much on a first plan, and costs less than the plan's check."""
    quick_work: int = 4_500
    """The longest round that is cheaper than an integer program."""
    long_work: int = 45_000
    """Small regions gain little beyond this, so longer rounds need a large region and limit."""
    work_a_second: int = 1_000_000
    """For all sites: about half of a core's speed. It sizes rounds without asking the clock."""
    work_between_checks: int = 10_000
    """An accurate check costs a fraction of this, so shorter rounds share one."""
    first_closures: float = 0.5
    """The part of a crew's spare capacity to do without at once. It shrinks after a failure."""
    levelling_tries: int = 12
    """Under `balance`, the most caps on the load that one round tries."""
    levelling_failures: int = 4
    """They share the round's work, and each is followed by a step a quarter as long."""
    load_tolerance: float = 0.0005
    """A highest load this close to its bound is not worth long rounds."""
    # One run of annealing
    penalty_growth: float = 25.0
    """The logarithm of how far a penalty grows over a run, which outweighs any gain in the end."""
    penalty_ramp: float = 100.0
    """How far the least penalty rises. If it did not, a large region would keep some overload."""
    capacity_heat: tuple[float, float] = (0.01, 0.001)
    """The first and last temperature, in shares of a site: a tight plan melts at little more."""
    cost_heat: tuple[float, float] = (0.2, 0.01)
    """The same in typical differences of cost, of which few should be accepted even at first."""
    second_chances: int = 2
    """Cooler runs for a crew that has room enough, but not yet in the right patches."""
    # Plans that the accurate measure refuses
    mendings: int = 6
    """Each tightens the refused patches four times as much as the last, and ends near 4%."""
    mending_work: int = 1_500
    """Only a few sites have to move."""
    share_errors: tuple[float, float] = (0.01, 0.002)
    """How far shares may overstate a mix of jobs, and how much of that a short search can use."""
    # A quick measure that is rough
    first_calibrations: int = 5
    """First plans made only to find the inflation. Each takes off most of the error left."""
    calibrated_patches: int = 16
    """The median of so many is as sure as the next recalibration needs."""
    first_caution: float = 1.12
    """The first plan leaves this much room, so that its repair is quick."""
    aims: tuple[float, ...] = (0.96, 0.985, 1.0, 1.02, 1.04)
    """How full the typical patch is planned. Roomy plans are quickly repaired, so they come first.
    Above 1 a repair can still succeed, by choosing which calls meet."""
    step_back: float = 0.01
    """From an aim that has failed. A smaller step is within the noise of a simulation."""
    repair_patience: int = 40
    """Rounds of steps without a gain. With few refused patches a round is only a step or two."""
    repair_reach: float = 0.04
    """A crew that lacks more than this part of its load is beyond repair."""
    repair_chance: float = 0.04
    """How far a patch's fullness may turn out from the forecast, if all its sites were replaced."""
    # The searches for one capacity a technician, whose work is in states of a knapsack
    root_work: int = 3_000_000
    """For the first Lagrangian bound, beyond which its prices hardly move."""
    likely_pairs: int = 8
    """The technicians considered for each site. Good plans seldom use others."""
    tree_work: tuple[int, int] = (1_500_000, 100_000_000)
    """For one neighbourhood: little while gains are easy, and more the longer none is found."""
    tree_round_work: int = 12_000_000
    """The two cores compare plans this often, so that neither works long on an outdated one."""
    dive_rounds: int = 40
    """Of new prices after each step of a dive. With fewer, it soon settles a wrong patch."""
    dive_remainder: int = 5
    """The last technicians must fit together exactly, so branch and bound plans their sites."""
    dive_patience: int = 3
    """Half rounds without a gain, after which another dive is the better bet."""
    refill_work: int = 500_000
    """For one attempt at a smaller crew, after which the clock is read."""
    refills: int = 16
    """The attempts in a round, which is about as long as a round on costs."""
    district_sites: int = 20
    """For each technician. Smaller patches are uneven when drawn, and quickly annealed anyway."""
    district_fullness: tuple[float, ...] = (0.98, 0.99, 0.995, 1.0)
    """How full new districts are drawn. Roomy ones are quickly mended, so they come first."""
    # Programs
    staffing_tries: int = 4
    """Each halves the range of crew costs, and takes a round of annealing."""
    first_staffing_margin: float = 0.015
    """Whole technicians cost about this much more than the program's fractions of them."""
    small_variables: int = 3_000
    """A program of this size is worth a try before the long rounds."""
    small_nodes: int = 300
    """Such a try ends by count and not by the clock, so that runs repeat."""
    small_part: float = 0.4
    """Even a few nodes can take seconds, which a short limit needs for the long rounds."""
    small_cuts: int = 12
    """It also ends after so many refused plans, which show that the relaxation is loose."""
    most_variables: int = 60_000
    """Beyond this a solver gets nowhere in the time that people wait."""
    neighbourhood_variables: int = 400
    """Many small programs gain more than a few large ones."""
    neighbourhood_nodes: int = 30
    """A solver's heuristics find most gains near the root."""
    fruitless_neighbourhoods: int = 4
    """After so many pairs in a row without a gain, annealing is the better use of the time."""


PARAMETERS = Parameters()
