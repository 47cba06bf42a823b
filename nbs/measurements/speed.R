# Times one call of R's sn on the numbers in a file, and prints the seconds and then the result.
#   Rscript speed.R JOB FILE COLUMNS
suppressMessages(library(sn))
args <- commandArgs(TRUE)
y <- matrix(readBin(args[2], "double", file.size(args[2]) / 8), ncol = as.integer(args[3]), byrow = TRUE)

estimates <- function(y, family) unlist(selm(y ~ 1, family = family, method = "MPLE")@param$dp)
job <- switch(args[1],
  sn = function() estimates(y, "SN"),
  st = function() estimates(y, "ST"),
  rows_sn = function() apply(y, 1, estimates, "SN"),
  rows_st = function() apply(y, 1, estimates, "ST"),
  pst = function() pst(y[, 1], alpha = 1.5, nu = 4.5),
  qst = function() qst(y[, 1], alpha = 1.5, nu = 4.5)
)
set.seed(1)
for (i in 1:3) invisible(lapply(c("SN", "ST"), estimates, y = rsn(50, alpha = 3)))  # warm up
seconds <- system.time(result <- suppressWarnings(job()))[["elapsed"]]
cat(sprintf("%.17g", c(seconds, result)), sep = "\n")
