# irace with its default settings, for tuning.py, which answers each SEARCH line with a cost.
# Arguments: the number of searches, and a seed. parameters.txt and first.txt are in the working folder.
suppressMessages(library(irace))

arguments <- as.integer(commandArgs(trailingOnly = TRUE))
parameters <- readParameters("parameters.txt", digits = 6)
answers <- file("stdin", open = "r")

say <- function(opening, configuration) {
  values <- vapply(parameters$names, function(name) {
    value <- configuration[[name]]
    if (is.character(value)) sprintf('"%s"', value) else format(value, digits = 15, scientific = FALSE)
  }, "")
  cat(sprintf("\n%s {%s}\n", opening, paste(sprintf('"%s": %s', parameters$names, values), collapse = ", ")))
  flush(stdout())
}

search <- function(experiment, scenario) {
  say(sprintf("SEARCH %d", experiment$seed), experiment$configuration)
  list(cost = as.numeric(readLines(answers, n = 1)))
}

scenario <- list(
  targetRunner = search, instances = "ieee40", maxExperiments = arguments[1], seed = arguments[2],
  configurationsFile = "first.txt", digits = 6, logFile = ""
)
say("WINNER", irace(scenario = defaultScenario(scenario), parameters = parameters)[1, ])
