import dlrp


def alone(instance, seed, time_limit):
    return [dlrp.Plan([dlrp.Duty("H1", [[site.id]]) for site in instance.sites])]
