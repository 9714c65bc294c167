"""Experiments: several algorithms on several cases, with the tables and figures that compare them.

Nothing here knows Hydra or prints. An experiment passes through four modules in turn:

    experiment = Experiment("mine", cases={"ieee13": case}, entries=(ExperimentEntry("DE", "de"), ...))
    planned = planning.plan_runs(experiment)
    runs = running.run_experiment(planned, options, executor, store)
    for handling, finished in runs.items():
        section = summary.summarise_experiment(experiment, finished)

`definition.read_experiment` makes an `Experiment` from the content of a file in conf/experiment/.
"""
