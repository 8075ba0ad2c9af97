"""Plans drawn with no regard for any rule but the first."""

from dlrp.instances.plan import Duty, Plan


def random_plan(instance, random):
    types, duties = [drone.id for drone in instance.drones] or [None], []
    for number in random.permutation(len(instance.sites)):
        draw = random.random()
        if not duties or draw < 0.4:
            home = instance.hospitals[random.integers(len(instance.hospitals))]
            duties.append((home.id, [], types[random.integers(len(types))]))
        trips = duties[-1][1]
        if not trips or draw < 0.65:
            trips.append([])
        trips[-1].append(instance.sites[number].id)
    return Plan(tuple(Duty(*duty) for duty in duties))
