# Records what R's sn finds on the bundled data. From the top of the repository:
#   Rscript tests/data/selm.R
suppressMessages(library(sn))

models <- list(
  frontier = "y ~ 1",
  engel = c("foodexp ~ 1", "income ~ 1", "log(foodexp) ~ 1", "foodexp ~ income",
            "log(foodexp) ~ log(income)"),
  macrodata = c("infl ~ 1", "infl ~ quarter", "infl ~ I(year - 1985)"),
  stackloss = c("STACKLOSS ~ 1", "ACIDCONC ~ 1", "STACKLOSS ~ AIRFLOW",
                "STACKLOSS ~ AIRFLOW + WATERTEMP + ACIDCONC"),
  statecrime = c("violent ~ 1", "murder ~ 1", "hs_grad ~ 1", "poverty ~ 1", "single ~ 1",
                 "white ~ 1", "urban ~ 1", "murder ~ poverty",
                 "log(violent) ~ poverty + single + urban")
)

record <- function(data, formula, family, method) {
  frame <- read.csv(file.path("skewpen", "_data", paste0(data, ".csv")))
  fit <- selm(as.formula(formula), family = family, data = frame, method = method)
  rows <- function(kind) {
    estimate <- tryCatch(coef(fit, kind), error = function(e) NULL)
    if (is.null(estimate)) return(NULL)
    se <- tryCatch(sqrt(diag(vcov(fit, kind))), error = function(e) NULL)
    data.frame(data, formula, family, method, height = signif(c(logLik(fit)), 12), kind,
               name = names(estimate), estimate = signif(estimate, 9),
               se = if (length(se) == length(estimate)) signif(se, 9) else NA)
  }
  rbind(rows("DP"), rows("CP"))
}

table <- NULL
for (data in names(models)) for (formula in models[[data]])
  for (family in c("SN", "ST")) for (method in c("MPLE", "MLE"))
    table <- rbind(table, tryCatch(record(data, formula, family, method), error = function(e) {
      message("sn fails on ", paste(data, formula, family, method), ": ", conditionMessage(e))
    }))
out <- file(file.path("tests", "data", "selm.csv"), "w")
cat("# sn", format(packageVersion("sn")), "in R", format(getRversion()), "by selm.R\n", file = out)
write.csv(table, out, quote = FALSE, row.names = FALSE)
close(out)
