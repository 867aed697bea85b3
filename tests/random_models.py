"""Random models that mix all the rules. `unit` scales every time and leaves the rest as it was."""

import contextlib
import itertools

import attrs

import standby as sb


class ModelMaker:
    def __init__(self, random, unit=1.0, laws=("exponential",), most=6):
        self.random, self.unit, self.laws, self.left = random, unit, laws, most
        self.numbers = itertools.count(1)
        self.shared_spares, self.plain_parts = [], []
        self.aging = random.choice(["none", "partial", "full"])

    def law(self, mean):
        mean *= self.random.choice([0.5, 0.8, 1, 1.25, 2]) * self.unit
        kind = self.random.choice(self.laws)
        if kind == "erlang":
            return sb.Gamma(shape=2, scale=mean / 2)
        if kind == "weibull":
            return sb.Weibull(scale=mean, shape=self.random.choice([0.6, 1.5, 3]))
        if kind == "lognormal":
            return sb.LogNormal(median=mean, sigma=self.random.choice([0.3, 0.8]))
        return sb.Exponential(rate=1 / mean)

    def sometimes(self, chance):
        return self.random.random() < chance

    def components(self, count):
        """Often copies, so that the merging of like units is tried too."""
        if count > 1 and self.sometimes(0.5):
            self.left -= count - 1
            return self.component().copies(count)
        return [self.component() for _ in range(count)]

    def component(self):
        self.left -= 1
        options = {"aging": self.aging}
        if self.sometimes(0.3):
            options["dormancy"] = self.random.choice([0.25, 0.5, 1])
        elif self.sometimes(0.3):
            options["standby_life"] = self.law(4000)
        if self.sometimes(0.25):
            options["fail_to_start"] = 0.2
        if self.sometimes(0.35):
            kind, clock = self.random.choice([("perfect", "fresh"), ("minimal", "calendar")])
            options["repair"] = sb.Repair(self.law(600), kind, clock)
        return sb.Component(f"c{next(self.numbers)}_", self.law(1000), **options)

    def switch(self):
        lives = [None, None, self.law(3000), [self.law(4000), self.law(1500)]]
        return sb.Switch(self.random.choice([0, 0.1]), self.random.choice([0, 0.2]), self.random.choice(lives))

    def static(self, parts):
        size, choice = len(parts), self.random.randrange(6)
        if choice < 2:
            return (sb.Series, sb.Parallel)[choice](parts)
        if choice < 4:
            return (sb.KOutOfN, sb.Consecutive)[choice - 2](self.random.randint(1, size), parts)
        sets = [self.random.sample(parts, self.random.randint(1, min(size, 2))) for _ in range(size)]
        return (sb.PathSets, sb.CutSets)[choice - 4](sets)

    def spares(self):
        spares = self.components(self.random.randint(1, 2))
        borrowed = [spare for spare in self.shared_spares if self.sometimes(0.5)]
        self.shared_spares += spares
        return borrowed + spares

    def block(self, depth=0):
        if depth and (self.left < 2 or self.sometimes(0.35)):
            if self.plain_parts and self.sometimes(0.3):
                return self.random.choice(self.plain_parts)
            return self.component()
        choice = self.random.randrange(4)
        if choice == 0:
            structure = self.static(self.components(self.random.randint(1, 3)))
            activation = self.random.choice(["late", "late", "immediate", 2, [3, 1]])
            return sb.SparePool(structure, self.spares(), self.switch(), activation)
        if choice == 1:
            units = self.components(self.random.randint(1, 2))
            return sb.Standby(units[0], units[1:] + self.spares(), self.switch(), self.sometimes(0.6))
        if choice == 2:
            primary, spare = (self.unit_block(depth) for _ in range(2))
            return sb.Standby(primary, [spare], self.switch(), self.sometimes(0.6))
        parts = self.components(2) if self.sometimes(0.3) else []
        parts = list(dict.fromkeys(parts + [self.block(depth + 1) for _ in range(2)]))
        self.plain_parts += [part for part in parts if isinstance(part, sb.Component)]
        return self.static(parts)

    def unit_block(self, depth):
        block = self.block(depth + 1)
        return sb.Series([block], name=f"train{next(self.numbers)}") if block in self.plain_parts else block


class RuleMaker(ModelMaker):
    """Adds the dynamic rules, over any parts, at the top and inside units."""

    def __init__(self, random, **options):
        super().__init__(random, **options)
        self.made = []
        # No restriction can hold a part that fails on demand, so many models have none.
        self.has_demands = self.sometimes(0.4)

    def component(self):
        component = super().component()
        changes = {} if self.has_demands else {"fail_to_start": 0}
        if self.sometimes(0.15):
            changes["failed_at_start"] = self.random.choice([0.2, 0.2, 0.5, 1])
        if self.sometimes(0.07):
            changes["life"] = sb.Exponential(rate=0)
        return attrs.evolve(component, **changes)

    def components(self, count):
        components = super().components(count)
        self.made += components
        return components

    def switch(self):
        switch = super().switch()
        return switch if self.has_demands else sb.Switch(life=switch.life)

    def priority(self, parts):
        return self.random.choice([sb.PriorityAnd, sb.PriorityOr])(parts, exclusive=self.sometimes(0.3))

    def block(self, depth=0):
        if self.left >= 2 and self.sometimes(0.3):
            parts = [self.block(depth + 1) for _ in range(self.random.choice([2, 2, 3]))]
            parts += self.some(1) if self.sometimes(0.3) else []
            parts = list(dict.fromkeys(parts))
            block = self.priority(self.random.sample(parts, len(parts)))
            block = sb.Series([block, self.component()]) if self.sometimes(0.4) else block
        else:
            block = super().block(depth)
        self.made.append(block)
        return self.with_rules(block) if self.sometimes(0.15 if depth else 0.85) else block

    def some(self, count):
        made = list(dict.fromkeys(self.made))
        return self.random.sample(made, min(count, len(made)))

    def mentioned(self, count):
        """Mostly parts of the model, but also new ones, and gates that only rules have."""
        parts = self.some(count)
        if self.sometimes(0.2):
            parts[0] = self.component()
        elif self.sometimes(0.2):
            parts[0] = self.random.choice([self.static, self.priority])(self.some(2))
        return self.random.sample(parts, len(parts))

    def rule(self):
        parts, name = self.mentioned(self.random.choice([2, 2, 3])), f"rule{next(self.numbers)}"
        kind = self.random.choice([sb.Trigger, sb.Trigger, sb.Sequence, sb.MutualExclusion])
        if kind is not sb.Trigger:
            with contextlib.suppress(sb.ModelError):
                return kind(parts, name=name)
        return sb.Trigger(parts[0], parts[1:] or [self.component()], self.random.choice([1, 1, 0.4]), name=name)

    def with_rules(self, block):
        beside = [sb.Standby(self.component(), self.spares())] if self.sometimes(0.15) else []
        self.made += beside
        rules = [self.rule() for _ in range(self.random.choice([0, 1, 1, 2, 2, 3]))]
        return sb.WithRules(block, rules, beside=beside, stays_on=self.sometimes(0.4))


class UpkeepMaker(RuleMaker):
    """Adds crews, tests, recovery, common causes and shared loads. Half of its models have no dynamic rule."""

    def __init__(self, random, **options):
        super().__init__(random, **options)
        self.crews = [None, sb.Crew("fitters"), sb.Crew("fitters"), sb.Crew("riggers", random.choice([1, 2]))]
        self.is_dynamic, self.has_tests = self.sometimes(0.5), self.sometimes(0.5)
        self.has_demands = self.sometimes(0.7)

    def repair(self):
        return sb.Repair(self.law(300), crew=self.random.choice(self.crews), priority=self.random.choice([0, 0, 1]))

    def inspection(self):
        interval, first = self.random.choice([(400, None), (400, 100), (600, None), (200, 0)])
        return (
            sb.Inspection(interval * self.unit, first and first * self.unit)
            if self.has_tests and self.sometimes(0.5)
            else None
        )

    def component(self):
        upkeep = {"hidden": self.random.choice(["standby", "standby", "standby", "none", "all"])}
        upkeep |= {"inspection": self.inspection(), "recharges": self.sometimes(0.15)}
        return attrs.evolve(super().component(), repair=self.repair() if self.sometimes(0.8) else None, **upkeep)

    def switch(self):
        repair = self.repair() if self.sometimes(0.6) else None
        return attrs.evolve(super().switch(), repair=repair, inspection=self.inspection())

    def block(self, depth=0):
        block = (RuleMaker if self.is_dynamic else ModelMaker).block(self, depth)
        if isinstance(block, sb.Standby | sb.SparePool) and block not in self.made:
            block = attrs.evolve(block, recovers=self.random.choice([None, True, True, False]))
        if not isinstance(block, sb.Component) and self.sometimes(0.12):
            block = sb.WithRules(block, stops_when_down=True)
        return block if depth else self.dependent(block)

    def dependent(self, block):
        parts = [node["system"] for node in block.graph.nodes.values() if isinstance(node["system"], sb.Component)]
        rules = []
        for life, lost in dict.fromkeys((part.life, part.failed_at_start) for part in parts):
            like = [part for part in parts if (part.life, part.failed_at_start) == (life, lost)]
            if len(like) > 1 and self.sometimes(0.6):
                factors = self.random.choice([{"beta": 0.3}, {"mgl": [0.4, 0.5][: len(like) - 1]}])
                rules.append(sb.CommonCause(like[:: self.random.choice([1, 1, -1])], **factors))
        if len(parts) > 1 and self.sometimes(0.25):
            rules.append(sb.LoadSharing(parts[-3:], self.random.choice([[1, 2, 3], [0.5, 1.5]])))
        return sb.WithRules(block, rules) if rules else block


class ReliableMaker(UpkeepMaker):
    """Its parts last a thousand to a million times longer, and seldom fail on demand, so outages are rare."""

    def __init__(self, random, **options):
        super().__init__(random, **options)
        self.rarity = random.choice([1e-3, 1e-4, 1e-6])

    def law(self, mean):
        """Repairs, whose means are below 1000, stay as they are."""
        return super().law(mean if mean < 1000 else mean / self.rarity)

    def component(self):
        part = super().component()
        chances = {name: getattr(part, name) * self.rarity for name in ("fail_to_start", "failed_at_start")}
        return attrs.evolve(part, **chances)

    def switch(self):
        switch = super().switch()
        chances = {name: getattr(switch, name) * self.rarity for name in ("fail_on_demand", "fail_on_return")}
        return attrs.evolve(switch, **chances)


def maintained_model(random, maker=UpkeepMaker, **options):
    while True:
        with contextlib.suppress(sb.ModelError):
            return maker(random, **{"most": 4, **options}).block()


def random_model(random, dynamic=False, **options):
    while dynamic:
        # Parts that are picked at random can make a model that is refused.
        with contextlib.suppress(sb.ModelError):
            return RuleMaker(random, **options).block()
    return ModelMaker(random, **options).block()
