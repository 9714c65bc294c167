function: jaya.py:search
parameters:  # optional; the defaults are the function's own
  population: {valid: [2, 10000], tune: [10, 200], log: true}
  step: {tune: [0.2, 2.0]}
