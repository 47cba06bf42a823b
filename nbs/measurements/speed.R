# Times one call in R on the numbers in a file, and overwrites them with the seconds and
# then the result.
#   Rscript speed.R JOB FILE COLUMNS selm|bare
#   Rscript speed.R gamlss FILE COLUMNS default|mixed
suppressMessages(library(sn))
options(warn = -1)
args <- commandArgs(TRUE)
y <- matrix(readBin(args[2], "double", file.size(args[2]) / 8), ncol = as.integer(args[3]), byrow = TRUE)

# selm is the call that users make. It also computes standard errors, and may fail in doing so.
by_selm <- function(y, family) {
  tryCatch(unlist(selm(y ~ 1, family = family, method = "MPLE")@param$dp), error = function(e) NaN)
}
bare <- function(y, family) {
  x <- matrix(1, NROW(y))
  unlist(switch(paste(family, NCOL(y) > 1),
    "SN FALSE" = cp2dp(sn.mple(x, c(y), penalty = "Qpenalty")$cp, "SN"),
    "ST FALSE" = st.mple(x, c(y), penalty = "Qpenalty")$dp,
    "SN TRUE" = msn.mple(x, y, penalty = "Qpenalty")$dp,
    "ST TRUE" = mst.mple(x, y, penalty = "Qpenalty")$dp
  ))
}
# The skew-t with these four quantiles, by one run of optim's default method.
by_optim <- function(values) {
  p <- c(0.05, 0.25, 0.75, 0.95)
  misfit <- function(t) sum((qst(p, t[1], exp(t[2]), t[3], exp(t[4])) - values)^2)
  optim(c(mean(values), log(sd(values)), 0, log(5)), misfit)$value
}
# A normal regression whose first column is censored on the right where the second is 0.
by_survreg <- function(y) coef(survival::survreg(survival::Surv(y[, 1], y[, 2]) ~ y[, -(1:2)], dist = "gaussian"))
# A skew-t regression of the first column, with six regressors in the location and three in the scale.
by_gamlss <- function(y) {
  data <- list(y = y[, 1], X = y[, 2:7], Z = y[, 8:10])
  fit <- switch(args[4],
    default = gamlss(y ~ X, ~Z, family = ST2, data = data, trace = FALSE),
    mixed = gamlss(y ~ X, ~Z, family = ST2, data = data, trace = FALSE, method = mixed(20, 100))
  )
  c(coef(fit, "mu"), coef(fit, "sigma"), coef(fit, "nu"), exp(coef(fit, "tau")), fit$converged)
}
estimates <- if (args[4] == "bare") bare else by_selm
job <- switch(args[1],
  sn = function() estimates(y, "SN"),
  st = function() estimates(y, "ST"),
  rows_sn = function() vapply(asplit(y, 1), function(row) rep_len(estimates(c(row), "SN"), 3), numeric(3)),
  rows_st = function() vapply(asplit(y, 1), function(row) rep_len(estimates(c(row), "ST"), 4), numeric(4)),
  pst = function() pst(y[, 1], alpha = 1.5, nu = 4.5),
  qst = function() qst(y[, 1], alpha = 1.5, nu = 4.5),
  survreg = function() by_survreg(y),
  gamlss = function() by_gamlss(y),
  quantiles = function() apply(y, 1, by_optim)
)
set.seed(1)
for (i in 1:3) invisible(lapply(c("SN", "ST"), estimates, y = rsn(50, alpha = 3)))  # warm up
if (args[1] == "survreg") invisible(job())
if (args[1] == "gamlss") {
  suppressMessages(library(gamlss))
  invisible(gamlss(rt(50, 5) ~ 1, family = ST2, n.cyc = 2, trace = FALSE))
}
seconds <- system.time(result <- job())[["elapsed"]]
writeBin(as.double(c(seconds, result)), args[2])
