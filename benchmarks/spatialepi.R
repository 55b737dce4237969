# Times the posterior chain alone, inside an installed SpatialEpi.
# Arguments: a file for the CPU seconds and each step's cluster count; the steps; ny277.gpkg.
suppressMessages(library(SpatialEpi))
arguments <- commandArgs(trailingOnly = TRUE)
reference <- sf::st_read(arguments[3], quiet = TRUE)

watch <- new.env()
invisible(suppressMessages(trace(
  "MCMC_simulation",
  tracer = quote(watch$began <- proc.time()),
  exit = quote({
    watch$seconds <- sum((proc.time() - watch$began)[1:2])
    watch$counts <- lengths(returnValue()$sample)
  }),
  where = asNamespace("SpatialEpi"), print = FALSE
)))

set.seed(1)
invisible(capture.output(bayes_cluster(
  reference$cases, reference$expected, reference$population,
  as(sf::as_Spatial(reference), "SpatialPolygons"), cbind(reference$x, reference$y),
  0.15, c(2976.3, 2.31), c(2977.3, 1.31), 7, 0.95,
  n.sim.lambda = 1000, n.sim.prior = 200, n.sim.post = as.integer(arguments[2])
)))
writeLines(as.character(c(watch$seconds, watch$counts)), arguments[1])
