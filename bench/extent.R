# What extent costs at 1e6 rows, in time over that of normal data, and in memory.
source("bench/common.R")

kinds <- expression(
  normal = normal_rows(1e6),
  `a wild row` = rbind(normal_rows(1e6), c(1e4, -3e3)),
  `Cauchy tails` = normal_rows(1e6) / abs(rnorm(1e6)),
  `two distant clusters` = normal_rows(1e6) + 1000 * (runif(1e6) < 0.5),
  `ten distant clusters` = normal_rows(1e6) + 1000 * sample(10, 1e6, replace = TRUE)
)

rows <- list()
for (method in c("auto", "lscv")) {
  for (name in names(kinds)) {
    x <- eval(kinds[[name]])
    run <- timed(\() bandwidth(x, method))
    if (name == "normal") baseline <- run$seconds
    mb <- extra_mb(kinds[[name]], bquote(bandwidth(x, .(method))))
    deviations <- sqrt(diag(run$value$H))
    rows[[length(rows) + 1]] <- data.frame(
      Method = method, Data = name, Time = format_seconds(run$seconds),
      Ratio = signif(run$seconds / baseline, 2), MB = round(mb),
      `Kernel sd` = toString(signif(deviations, 2)), check.names = FALSE,
      Result = verdict(all(abs(log(deviations / 0.1)) < log(2)))
    )
  }
}
describe_machine()
table <- do.call(rbind, rows)
print_table(table)
finish(table$Result)
