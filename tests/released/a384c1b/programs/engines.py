def build(data):  # called inside a pm.Model; each entry of data is a pm.Data
    import pymc as pm

    share = pm.Beta("share", data["a"], data["b"])
    pm.Binomial("seen", data["trials"], share, observed=data["hits"])


def engine(request):
    inputs = {"a": request.priors["share.a"], "b": request.priors["share.b"], "trials": 40, "hits": 9}
    chains = mcmc.sample(build, inputs, request)
    return chains.result({"share": chains["share"]}, parameters={"share": chains["share"]})
