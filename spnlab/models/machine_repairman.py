"""Example 1 of Kim et al. (2003): two running machines, a spare, and one repairman.

The paper has the net in a figure only; this one has its six tangible states and eight edges. Its λ, μ, α and σ are
`failure_rate`, `repair_rate`, `setup_mean` and `setup_sd`. While a machine is set up, none fails or is repaired.
"""

from spnlab.net import Delay, Net, Probability, Recurrence, Transition


def build(
    failure_rate: float = 0.5, repair_rate: float = 1.0, setup_mean: float = 0.5, setup_sd: float = 0.1
) -> Net:
    failure, repair = Delay("exponential", rate="failure_rate"), Delay("exponential", rate="repair_rate")
    all_well = "Running == 2 and Spare == 1"
    return Net(
        name="machine_repairman",
        params={
            "failure_rate": failure_rate,
            "repair_rate": repair_rate,
            "setup_mean": setup_mean,
            "setup_sd": setup_sd,
        },
        places={"Running": 2, "Spare": 1, "Broken": 0, "Vacant": 0, "Setup": 0},
        transitions={
            "repair": Transition("Broken", "Spare", inhibitors={"Setup": 1}, delay=repair),
            "fail": Transition(
                "Running", ["Broken", "Vacant"], inhibitors={"Setup": 1}, delay=failure, servers="infinite"
            ),
            "fetch": Transition(["Spare", "Vacant"], "Setup"),
            "set_up": Transition("Setup", "Running", delay=Delay("normal", mean="setup_mean", sd="setup_sd")),
        },
        measures={
            "recurrence": Recurrence(all_well, moments=2),
            "all_well": Probability(all_well),
        },
    )
