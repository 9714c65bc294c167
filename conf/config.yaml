defaults:
  - _self_
  - task: solve
  - case: ieee40
  - algo: pso
  - params: default
  - repair: slack
  - executor: local
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

write_back: true  # whether an algorithm that supports it gets each repaired dispatch back; false treats all alike
evaluations: 150000  # for each repeat; the CEC 2011 budget
repeats: 30
seed: 0
workers: null  # threads for each job; null shares the cores among the jobs that run at once
force: false  # redo a job that has already finished
experiment_prefix: ${oc.env:ELDLAB_EXPERIMENT_PREFIX,null}  # put before the case's name, to name the MLflow experiment

tune:
  cases: null  # several cases in place of `case`, as in [ieee13,ieee40]; {case:ieee40,demand:9000} is one too
  held_out: null  # cases, listed in the same way, on which the winner is tested but not tuned
  trials: 100
  repeats: 32  # for each trial that is not stopped early
  sampler: null  # gp, tpe, cmaes or random; null is gp
  space: {}  # tune.space.c1=[1,3] sets a range, and tune.space.c1=2 a fixed value
  storage: studies/optuna.log  # or a database URL

certify:
  time_limit: null  # seconds; null is 60 for task=certify and front, and 5 for the proof behind a run's gaps
  emission_cap: null  # for task=certify: the most that a dispatch may emit, in the case's unit

front:
  points: 50  # on the Pareto front of cost and emission

audit:
  dispatch: null  # a file, or a list of outputs; if all four are null, the published claims are audited
  cost: null
  loss: null
  emission: null

report:
  out: report
  cases: null
  algos: null
  sweep: null  # a sweep's id, or last
  write_back: null  # true or false takes only such runs
  focus: null  # an algorithm to test against each of the others

list:
  search: null  # part of a name or title; it also looks through the libraries

ui:
  port: 5000  # 0 takes any free port

inspect:
  out: inspect  # the folder for the figure of the cost curves

export:
  out: null  # a folder; null takes the case's name

save:
  name: null

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: outputs/${oc.env:ELDLAB_SWEEP,sweep}
    subdir: .
  help:
    template: |
      eldlab: a laboratory for economic load dispatch

        python run.py -m algo=pso,abc case=ieee40       compare algorithms; -m sweeps over commas
        python run.py algo=pso algo.c1=1.8 case.demand=9000
        python run.py case=file case.units=units.csv case.demand=850    your own system
        python run.py case.objective=emission           or combined, on a case with such data
        python run.py task=list                         cases, algorithms and their parameters
        python run.py task=list list.search=wolf        look for one among the libraries' hundreds
        python run.py task=ui                           the runs, in MLflow
        python run.py task=tune | certify | front | audit | report | inspect | export | save
        python run.py experiment=tefek                  a paper, end to end

      Settings, each changed as key=value:

      $CONFIG
