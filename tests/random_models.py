"""Small random models in which every feature meets every other."""

import attrs

import desim_rel as dr


class _Maker:
    def __init__(self, rng, fixed):
        self.rng, self.fixed = rng, fixed
        self.counts = {f"c{index}": self.pick(1, 1, 2, 2, 3, 4) for index in range(self.pick(1, 2, 2, 3, 4))}
        self.crews = [f"crew{index}" for index in range(self.pick(0, 1, 1, 1, 2))]
        self.stocks = [f"stock{index}" for index in range(self.pick(0, 0, 1, 2))]

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def sometimes(self, chance):
        return bool(self.rng.random() < chance)

    def some_of(self, chance, **makers):
        return {key: make() for key, make in makers.items() if self.sometimes(chance)}

    def whole(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def probability(self):
        return self.pick(0, 1) if self.fixed else self.pick(0.2, 0.5, 0.9)

    def law(self, low, high):
        """Fixed durations are whole numbers, so that ties are common and exact."""
        mean = self.whole(low, high)
        if self.fixed or mean == 0:
            return mean
        return self.pick(
            mean,
            dr.Exponential(mean=mean),
            dr.Weibull(shape=self.pick(0.7, 1.5, 3), mean=mean),
            dr.Erlang(stages=2, mean=mean),
            dr.Lognormal(mean=mean, sigma=0.5),
            dr.Uniform(low=mean / 2, high=1.5 * mean),
            dr.Hyperexponential(probabilities=[0.5, 0.5], means=[mean / 2, 1.5 * mean]),
        )

    def condition(self, names):
        name = self.pick(*names)
        return f"down({name}) >= {self.whole(1, self.counts[name])}"

    def propagations(self):
        targets = [self.pick(*self.counts) for _ in range(self.pick(1, 1, 2))]
        return [
            # Taking all of a component's units leaves nothing to chance.
            dr.Propagation(
                to=to,
                count=self.counts[to] if self.fixed else self.pick(1, 2),
                probability=self.probability(),
            )
            for to in targets
        ]

    def crew(self):
        # Paces such as a third are not exact in binary, and rounding would then decide ties.
        order = self.pick(
            "fcfs", "fcfs", "lcfs", "shared", *([] if self.fixed else ["random", "random_component"])
        )
        options = self.some_of(
            0.3,
            start_at=lambda: 2,
            call_out=lambda: self.law(1, 4),
            shifts=lambda: dr.Shifts(
                period=12,
                windows=self.pick([(0, 6)], [(2, 9)], [(0, 3), (8, 12)], [(1, 4), (4, 8)]),
                overtime=self.sometimes(0.3),
            ),
            batch=lambda: 1 if order == "shared" else self.pick(2, 3),
            call_out_cost=lambda: 5,
        )
        preemption = self.pick("none", "resume", "restart")
        return dr.Crew(size=self.pick(1, 1, 2), order=order, preemption=preemption, hourly_cost=2, **options)

    def stock(self):
        return dr.Stock(
            initial=self.whole(0, 2),
            reorder_at=self.whole(-1, 1),
            quantity=self.pick(1, 2),
            lead_time=self.law(0, 12),
            part_cost=3,
            holding_cost=0.25,
        )

    def policy(self, kind):
        options = self.some_of(
            0.5, duration=lambda: self.law(1, 4), postpone=lambda: True, priority=lambda: self.whole(0, 2)
        )
        if self.crews and (kind is dr.OpportunisticReplacement or self.sometimes(0.5)):
            options["crew"] = self.pick(*self.crews)
        if kind in (dr.AgeReplacement, dr.OpportunisticReplacement):
            options["age"] = self.whole(4, 24)
        else:
            options |= {
                "every": self.pick(12, 24, 36),
                "offset": self.pick(0, 0, 5),
                "stagger": self.sometimes(0.4),
            }
        if kind is dr.Inspection and self.sometimes(0.3):
            options["detection"] = self.probability()
        return kind(cost=self.whole(0, 4), **options)

    def fault(self):
        options = self.some_of(
            0.2,
            propagates=self.propagations,
            coverage=self.probability,
            restoration=lambda: self.pick(0.5, 0.75, 0),
            hidden=lambda: True,
        )
        if self.sometimes(0.95):
            # A repair that neither takes time nor renews would repeat for ever at the end of a lifetime.
            options["repair"] = self.law(int(options.get("restoration") == 0), 6)
        if self.crews and self.sometimes(0.8):
            options["crew"] = self.pick(*self.crews)
        return {"priority": self.whole(0, 2), "failure_cost": self.whole(0, 9), **options}

    def component(self, name):
        count, others = self.counts[name], [other for other in self.counts if other != name] or [name]
        options = self.some_of(
            0.25,
            active=lambda: self.whole(1, count),
            switch_failure=self.probability,
            needs=lambda: f"not {self.condition(others)}",
            repair_needs=lambda: f"not {self.condition(others)}",
            initial_age=lambda: 2,
        )
        options |= {"standby_factor": self.pick(0, 0.5, 1), "dormant_factor": self.pick(0, 0.25, 0.5)}
        if self.stocks and self.sometimes(0.6):
            options["stock"] = self.pick(*self.stocks)
        if self.sometimes(0.2):
            options["modes"] = [dr.Mode(name=mode, lifetime=self.law(8, 40), **self.fault()) for mode in "ab"]
        elif self.sometimes(0.2):
            share = self.probability()
            modes = [
                dr.Mode(name=mode, probability=p, **self.fault())
                for mode, p in zip("ab", (share, 1 - share), strict=True)
            ]
            options |= {"lifetime": self.law(6, 30), "modes": modes}
        else:
            options |= {"lifetime": self.law(6, 30), **self.fault()}
        hides = options.get("hidden") or any(mode.hidden for mode in options.get("modes", ()))
        chances = {
            dr.AgeReplacement: 0.25,
            dr.BlockReplacement: 0.2,
            dr.Inspection: 0.9 if hides else 0.1,
            dr.OpportunisticReplacement: 0.2 * bool(self.crews),
        }
        maintenance = [self.policy(kind) for kind, chance in chances.items() if self.sometimes(chance)]
        return dr.Component(count=count, maintenance=maintenance, **options)

    def structure(self):
        names = list(self.counts)
        if self.sometimes(0.2):
            pairs = ["sa", "at", "sb", "bt", "ab"]
            links = [(first, second, f"not {self.condition(names)}") for first, second in pairs]
            return {"links": links, "fails_when": "not connected(s, t)"}
        total = sum(self.counts.values())
        either = f"{self.condition(names)} {self.pick('and', 'or')} {self.condition(names)}"
        return {
            "fails_when": self.pick(either, f"down({', '.join(names)}) >= {self.whole(1, min(total, 3))}")
        }

    def model(self):
        shocks = self.some_of(
            0.2, shock=lambda: dr.Shock(interval=self.law(15, 50), hits=self.propagations(), cost=1)
        )
        return dr.Model(
            components={name: self.component(name) for name in self.counts},
            crews={name: self.crew() for name in self.crews},
            stocks={name: self.stock() for name in self.stocks},
            shocks=shocks,
            reward=f"min(up({', '.join(self.counts)}), 3) / 2",
            downtime_cost=10,
            outage_cost=4,
            **self.structure(),
        )


class _Language(_Maker):
    """Adds speeds, profiles, defects, counts of modes, charters and the like to a model."""

    def __init__(self, rng, fixed, model):
        self.rng, self.fixed, self.base = rng, fixed, model
        self.counts = {name: component.count for name, component in model.components.items()}
        self.wearing = [name for name in self.counts if self.sometimes(0.3)]
        self.profiles = self.some_of(
            0.4,
            load=lambda: dr.Profile(step=self.pick(3, 6, 12), values=[self.whole(0, 2) for _ in range(4)]),
            storm=lambda: dr.Profile(step=self.pick(2, 4), values=[0, self.whole(0, 1), 0, 1, 0, 0]),
        )

    def count(self):
        """A whole number from 0 that the state gives."""
        components = self.base.components
        modes = [f"down({name}.{mode.name})" for name in components for mode in components[name].modes]
        worn = [f"worn({name})" for name in self.wearing]
        return self.pick(f"down({self.pick(*self.counts)})", *modes, *worn, *self.profiles)

    def speed(self):
        """With fixed durations, powers of two keep the times exact."""
        return self.pick(f"2 ** min(2, {self.count()})", f"{self.count()} == 0", "0.5", "0.5 ** (strain > 1)")

    def aimed(self, propagations):
        modes = [self.base.components[each.to].mode_names for each in propagations or ()]
        return propagations and [
            attrs.evolve(each, mode=self.pick(None, *own))
            for each, own in zip(propagations, modes, strict=True)
        ]

    def inspection(self, plan, component, wears):
        if not isinstance(plan, dr.Inspection):
            return plan
        changes = {"renewal_cost": 6, "renewal_duration": self.law(0, 3)} if wears else {}
        if component.modes and self.sometimes(0.4):
            changes["reveals"] = [self.pick(*component.mode_names)]
        return attrs.evolve(plan, **changes)

    def component(self, name):
        component, wears = self.base.components[name], name in self.wearing
        changes = self.some_of(0.3, ageing_speed=self.speed)
        changes |= self.some_of(0.15, initially_down=self.probability)
        modes = [attrs.evolve(mode, propagates=self.aimed(mode.propagates)) for mode in component.modes]
        plans = list(component.maintenance)
        if wears:
            changes["pf_interval"] = self.law(2, 14)
            plans += [dr.Inspection(every=self.pick(6, 12), cost=1)] * self.sometimes(0.6)
            if component.competing and self.sometimes(0.5):
                modes[0] = attrs.evolve(modes[0], pf_interval=self.law(0, 6))
        elif not component.competing and self.sometimes(0.1):
            changes["lifetime"] = None
        return attrs.evolve(
            component,
            modes=modes,
            propagates=self.aimed(component.propagates),
            maintenance=[self.inspection(plan, component, wears) for plan in plans],
            **changes,
        )

    def crew(self, crew):
        changes = self.some_of(
            0.3,
            available_when=lambda: f"{self.count()} <= {self.pick(0, 1)}",
            charter=lambda: self.whole(2, 9),
        )
        return attrs.evolve(crew, **changes)

    def model(self):
        base = self.base
        failure = f"({base.fails_when}) {self.pick('or strain >= 3', 'and strain >= 1', '')}"
        structure = {"works_when": f"not ({failure})", "fails_when": None}
        return attrs.evolve(
            base,
            components={name: self.component(name) for name in self.counts},
            crews={name: self.crew(crew) for name, crew in base.crews.items()},
            shocks={
                name: attrs.evolve(each, hits=self.aimed(each.hits)) for name, each in base.shocks.items()
            },
            profiles=self.profiles,
            define={"strain": f"{self.count()} + {self.count()}"},
            reward=f"{base.reward} - strain / 4",
            **(structure if self.sometimes(0.5) else {"fails_when": failure}),
        )


def random_model_in_full(rng, fixed):
    """As `random_model`, with all else that a model file can say, other than subsystems."""
    model = random_model(rng, fixed)
    return _Language(rng, fixed, model).model() if rng.random() < 0.8 else model


def random_model(rng, fixed):
    """A model whose units fail every 6 to 40 time units. `rng` is a numpy Generator.

    With `fixed`, nothing is left to chance: durations are fixed and probabilities are 0 or 1.
    """
    return _Maker(rng, fixed).model()
