"""Small fault trees made at random, as Galileo text and as models, and Storm's reading of a text."""

import random

import standby as sb


def random_tree(seed):
    """Every kind of gate and rule, with shared spares, nested modules and gates that the top does not reach."""
    rng = random.Random(seed)
    lines, events, gates, spares = [], [], [], []

    def event():
        name = f"E{len(events)}"
        law = f"lambda={rng.choice([0, 0.3, 0.5, 1, 1, 2, 3])} dorm={rng.choice([0, 0, 0.25, 0.5, 1])}"
        lines.append(f"{name} {f'prob={rng.choice([0, 0.2, 0.5])}' if rng.random() < 0.06 else law};")
        events.append(name)
        return name

    def gate(keyword, inputs):
        gates.append(f"G{len(gates)}")
        lines.append(f"{gates[-1]} {keyword} {' '.join(inputs)};")
        return gates[-1]

    def spare_gate(depth):
        units = [part(depth - 1, [])]
        for _ in range(rng.choice([1, 1, 2])):
            free = [name for name in spares if name not in units]
            units.append(rng.choice(free) if free and rng.random() < 0.45 else part(depth - 1, []))
        units = list(dict.fromkeys(units))
        spares.extend(units[rng.random() < 0.9 :])
        return gate(rng.choice(["wsp", "csp", "hsp", "spare"]), units)

    def part(depth, module):
        """`module` has the parts that may be shared, since sharing any other would make modules overlap."""
        if module and rng.random() < 0.15:
            return rng.choice(module)
        if rng.random() < 0.06 and events:
            return rng.choice(events + gates)
        if depth <= 0 or len(events) > 5 or rng.random() < (depth < 3) * 0.35:
            module.append(event())
        elif rng.random() < 0.45:
            module.append(spare_gate(depth))
        else:
            inputs = list(dict.fromkeys(part(depth - 1, module) for _ in range(rng.choice([2, 2, 3]))))
            vote = f"vot{rng.randint(1, len(inputs))}"
            module.append(gate(rng.choice(["and", "and", "or", "or", vote, "pand", "por"]), inputs))
        return module[-1]

    top = part(3, [])
    for _ in range(rng.choice([0, 0, 1, 2])):
        if rng.random() < 0.5:
            spare_gate(1)
        else:
            gate(rng.choice(["and", "or", "pand"]), [rng.choice(events + gates), event()])
    for number in range(rng.choice([0, 1, 1, 2, 3]) if len(events) > 1 else 0):
        keyword = rng.choice(["fdep", "fdep", "fdep", "pdep=0.4", "seq", "mutex"])
        if "dep" in keyword:
            cause = event() if rng.random() < 0.15 else rng.choice(events + gates)
            others = [name for name in events if name != cause]
            inputs = [cause, *rng.sample(others, min(len(others), rng.choice([1, 1, 2])))]
        else:
            inputs = rng.sample(events + gates * (rng.random() < 0.4), 2)
        lines.append(f"R{number} {keyword} {' '.join(inputs)};")
    rng.shuffle(lines)
    return "\n".join([f"toplevel {top};", *lines, ""])


def random_model(seed):
    """Constant rates in any nest of blocks, pools and rules. Many do not fit Galileo, and some raise `ModelError`."""
    rng = random.Random(seed)
    components, blocks, spares = [], [], []

    def component():
        rate = rng.choice([0.5, 1, 2])
        life = sb.Gamma(shape=2, scale=1 / rate) if rng.random() < 0.1 else sb.Exponential(rate=rate)
        options = {"dormancy": rng.choice([0, 0, 0.5, 1]), "failed_at_start": 0.3 * (rng.random() < 0.12)}
        components.append(sb.Component(f"part {len(components)}", life, **options))
        return components[-1]

    def any_part():
        return rng.choice(components + blocks)

    def spare(make):
        spares.append(rng.choice(spares) if spares and rng.random() < 0.3 else make())
        return spares[-1]

    def rule():
        first = component() if rng.random() < 0.3 else any_part()
        if rng.random() < 0.7:
            dependent = any_part() if rng.random() < 0.2 else rng.choice(components)
            return sb.Trigger(first, [dependent], rng.choice([1, 0.4]))
        return rng.choice([sb.Sequence, sb.MutualExclusion])([first, any_part()])

    def part(depth):
        if components and rng.random() < 0.08:
            return any_part()
        if depth == 0 or len(components) > 4 or (depth < 3 and rng.random() < 0.3):
            return component()
        kind = rng.choice(["standby"] * 3 + ["pool", "static", "static", "priority", "rules", "rules"])
        if kind == "standby":
            block = sb.Standby(part(depth - 1), [spare(lambda: part(depth - 1)) for _ in range(rng.choice([1, 1, 2]))])
        elif kind == "pool":
            structure = sb.KOutOfN(rng.choice([1, 2]), [component(), component()])
            block = sb.SparePool(structure, [spare(component)], activation=rng.choice(["late", "immediate"]))
        elif kind == "rules":
            inner, beside = part(depth - 1), [part(1)] if rng.random() < 0.2 else []
            block = sb.WithRules(inner, [rule()], beside=beside, stays_on=rng.random() < 0.4)
        else:
            kinds = [sb.Series, sb.Parallel] if kind == "static" else [sb.PriorityAnd, sb.PriorityOr]
            block = rng.choice(kinds)(list(dict.fromkeys([part(depth - 1), part(depth - 1)])))
        blocks.append(block)
        return block

    top = part(3)
    return sb.WithRules(top, [rule()]) if rng.random() < 0.4 else top


def storm_bounds(path, time):
    """The least and the greatest unreliability over the orders that Storm leaves open, with no reductions."""
    import stormpy
    import stormpy.dft

    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    tree = stormpy.dft.developer.transform_dft(stormpy.dft.load_dft_galileo_file(str(path)), True, True, True)
    if not stormpy.dft.developer.is_well_formed(tree, check_valid_for_analysis=True)[0]:
        return None
    formulas = [stormpy.parse_property(f'P{end}=? [F<={time} "failed"]') for end in ("min", "max")]
    relevant = stormpy.dft.compute_relevant_events(formulas, additional_relevant_names=["all"])
    model = stormpy.dft.build_model(tree, relevant_events=relevant)
    return [float(stormpy.model_checking(model, formula)[model.initial_states[0]]) for formula in formulas]
