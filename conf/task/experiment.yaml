name: experiment
