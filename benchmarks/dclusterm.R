# Times an installed DClusterm on four examples from its paper, each with its baseline's fit.
# Argument: a file for the seconds.
suppressMessages({library(DClusterm); library(lme4); library(pscl)})
options(mc.cores = 1)
data(NY8, Navarre, brainNM)
NY8$Observed <- round(NY8$Cases)
NY8$Expected <- NY8$POP8 * sum(NY8$Observed) / sum(NY8$POP8)
brainnav$Expected <- brainnav$EXPECTED

timed <- function(areas, centres, share, size, baseline, type = "S", ...) {
  spent <- system.time(suppressMessages(DetectClustersModel(
    areas, thegrid = centres, fractpop = share, alpha = 0.05, typeCluster = type, R = NULL,
    model0 = baseline, ClusterSizeContribution = size, ...
  )))
  spent[["elapsed"]]  # its one worker is another process
}

tracts <- coordinates(NY8)
writeLines(as.character(c(
  timed(NY8, tracts, 0.15, "POP8",
        glm(Observed ~ offset(log(Expected)) + PCTOWNHOME + PCTAGE65P + PEXPOSURE, poisson, NY8)),
  timed(brainst, coordinates(brainst@sp), 0.15, "Expected",
        glm(Observed ~ offset(log(Expected)), poisson, brainst),
        "ST", minDateUser = "1985-01-01", maxDateUser = "1989-01-01"),
  timed(NY8, tracts[c(120, 12, 89, 139, 146), ], 0.15, "POP8",
        glmer(Observed ~ offset(log(Expected)) + (1 | AREANAME), NY8@data, poisson)),
  timed(brainnav, coordinates(brainnav), 0.25, "EXPECTED",
        zeroinfl(OBSERVED ~ offset(log(EXPECTED)) | 1, brainnav@data, dist = "poisson", x = TRUE))
)), commandArgs(trailingOnly = TRUE)[1])
