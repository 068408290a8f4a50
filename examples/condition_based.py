"""Condition-based maintenance: a policy of your own, compared with running to failure.

Two fans cool a plant, which needs one of them. A technician measures their vibration every 500 hours. The
reading follows a fan's wear, with noise, and a fan that reads above a limit is renewed.

All numbers are made up.
"""

import attrs

import desim_rel as dr


@attrs.define
class VibrationRounds(dr.StatefulPolicy):
    """Its state is its attributes, so A-cycles can branch it. A fan is renewed after two high readings."""

    limit: float
    every: float = 500
    suspects: set[int] = attrs.Factory(set)

    def start(self, plant: dr.Plant) -> None:
        plant.watch(dr.Happening.REPAIRED, dr.Happening.RENEWED, component="fan")
        plant.remind(self.every, "round due")

    def __call__(self, plant: dr.Plant, message: object) -> None:
        if isinstance(message, dr.Record):
            self.suspects.discard(message.unit)  # the fan is as new
        elif message == "round due":
            plant.remind(self.every, "round due")
            plant.request_crew("technician", duration=0.5, priority=1, note="measured")
        else:
            plant.charge(20)
            for fan in plant.units("fan"):
                if plant.state(fan) == "operating":
                    self.judge(plant, fan)

    def judge(self, plant: dr.Plant, fan: int) -> None:
        vibration = (1 + plant.age(fan) / 1000) * plant.rng.lognormal(sigma=0.1)  # mm/s
        if vibration < self.limit:
            self.suspects.discard(fan)
        elif fan in self.suspects:
            plant.renew(fan, duration=2, crew="technician", cost=400, postpone=True)
        else:
            self.suspects.add(fan)


run_to_failure = dr.Model(
    name="Cooling fans",
    time_unit="h",
    crews={"technician": dr.Crew(hourly_cost=60)},
    components={
        "fan": dr.Component(
            count=2,
            lifetime=dr.Weibull(shape=3.5, mean=6000),
            repair=dr.Erlang(stages=3, mean=24),
            crew="technician",
            failure_cost=3000,
        )
    },
    fails_when="up(fan) < 1",
)
monitored = attrs.evolve(run_to_failure, policies=[VibrationRounds(limit=3.5)])

if __name__ == "__main__":
    for title, model in [("Run to failure", run_to_failure), ("Condition-based", monitored)]:
        print(title)
        print(dr.estimate(model, "cost_rate", rel_error=0.05, seed=1))
        print(
            dr.estimate(model, "unavailability", method="exponential-transformation", rel_error=0.2, seed=1)
        )
