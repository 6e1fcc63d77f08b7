import nbkit

study = nbkit.load("nass")  # a bundled study's name, a folder of CSV files, or a workbook
fit = nbkit.fit(
    study, "unstratified", species="sockeye", year=2021, priors={"mortality.mean": -2.0}, options={"bounded": True}
)
fit.summary()  # a row for each quantity: mean, sd, q025, median, q975
fit.checks  # each has a name, a status (ok, warn, fail or skipped) and a message
fit.draws  # for ArviZ
nbkit.show(fit, "ledger")  # one section of a report
nbkit.dashboard(fit)
