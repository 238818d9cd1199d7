# kde_auto() on zeros, counts, heaps and clusters. An argument is a pattern that selects
# "quantiles", "clusters", "logarithms" or "kde1d". The last needs that peer: see bench/README.md.
source("bench/common.R")
source("bench/everyday.R")
source("bench/peers.R")
pattern <- c(commandArgs(TRUE), "")[1]

# Unlike everyday_cases(), this keeps counts, designs, and columns that are mostly one value.
every_column <- function(packages) {
  columns <- do.call(c, lapply(do.call(c, lapply(packages, tables_of)), as.list))
  columns <- lapply(Filter(\(v) is.numeric(v) && is.null(dim(v)), columns), function(v) {
    sort(as.double(v[is.finite(v)]))
  })
  Filter(\(v) length(v) >= 100 && length(unique(v)) >= 8, columns[!duplicated(columns)])
}

# The most by which a twentile's probability lies outside the rows' own, given their rounding.
miss_of_quantiles <- function(fit, values) {
  probs <- seq(0.05, 0.95, 0.05)
  found <- quantile(fit, probs)
  slack <- min(diff(unique(signif(values, 10)))) / 2
  under <- findInterval(found - slack, values, left.open = TRUE) / length(values)
  max(under - probs, probs - ecdf(values)(found + slack), 0)
}

if (grepl(pattern, "quantiles")) {
  print_table(do.call(rbind, lapply(names(everyday_packages), function(set) {
    found <- do.call(rbind, side_by_side(every_column(everyday_packages[[set]]), function(values) {
      warned <- FALSE
      fit <- withCallingHandlers(kde_auto(values), warning = function(w) {
        warned <<- TRUE
        invokeRestart("muffleWarning")
      })
      c(miss_of_quantiles(fit, values), warned)
    }))
    data.frame(
      set, columns = nrow(found), over_0.1 = sum(found[, 1] > 0.1),
      over_0.05 = sum(found[, 1] > 0.05), warn = sum(found[, 2])
    )
  })))
}
options(warn = -1)

# The mass on the side of a separate fifth of the rows, which is `scale` times as wide as the rest.
if (grepl(pattern, "clusters")) {
  cases <- expand.grid(d = 1:10, n = c(200, 500, 3000), scale = c(3, 1 / 30), seed = 11:12)
  misses <- unlist(side_by_side(asplit(cases, 1), function(case) {
    fifth <- seq_len(case[["n"]]) <= case[["n"]] / 5
    x <- cbind(normal_rows(case[["n"]], case[["d"]], case[["seed"]]))
    x[fifth, ] <- case[["scale"]] * x[fifth, ]
    x[fifth, 1] <- x[fifth, 1] + 7 * (1 + case[["scale"]])
    abs(mean(simulate(kde_auto(x), 4e4, seed = 1)[[1]] > 6.5) - 0.2)
  }))
  worst <- tapply(misses, list(round(cases$scale, 2), cases$d), max)
  print_table(data.frame(scale = rownames(worst), round(worst, 3), check.names = FALSE))
}

# The held-out gain over an adaptive estimate with the best logarithms for a normal likelihood.
with_best_logarithms <- function(train, points) {
  choices <- as.matrix(expand.grid(lapply(asplit(train > 0, 2), \(v) unique(c(FALSE, all(v))))))
  cost <- function(logged) {
    train[, logged] <- log(train[, logged])
    log(det(cov(train))) / 2 + sum(train[, logged]) / nrow(train)
  }
  logged <- choices[which.min(apply(choices, 1, cost)), ]
  predict(kde_fft(train, trans = unname(ifelse(logged, "log", NA)), adapt = TRUE), points)
}

if (grepl(pattern, "logarithms")) {
  tables <- list(
    iris = iris[1:4], crabs = MASS::crabs[4:8], Pima = MASS::Pima.te[2:7],
    Boston = MASS::Boston[c(1, 5, 6, 8, 13, 14)], airquality = airquality[1:4],
    pbc = survival::pbc[c(11:14, 16)], quakes = quakes, fgl = MASS::fgl[c(1, 2, 4, 5, 7)],
    lung = survival::lung[c(2, 4, 9, 10)], gbsg = survival::gbsg[c(2, 4, 6, 10)],
    txhousing = ggplot2::txhousing[seq(1, 8602, 8), 4:8], states = state.x77[, c(1, 2, 4, 5, 8)]
  )
  gains <- unlist(side_by_side(tables, function(x) {
    x <- as.matrix(na.omit(x))
    held_out(\(train, points) predict(smooth_auto(train), points), x) -
      held_out(with_best_logarithms, x)
  }))
  print_table(data.frame(table = names(tables), tuned = 1:12 <= 6, gain = round(gains, 2)))
}

# A law gives `n` draws, and its probabilities or the density of its rows off 0.
law <- function(name, ..., zeros = 0) {
  list(
    draw = \(n) match.fun(paste0("r", name))(n, ...) * (runif(n) > zeros),
    at = \(x) (1 - zeros) * match.fun(paste0("d", name))(x, ...) + zeros * (x == 0)
  )
}
laws <- list(
  discrete = list(
    tuned = list(
      law("pois", 0.5), law("pois", 2), law("pois", 4), law("pois", 15), law("geom", 0.25),
      law("nbinom", 2, mu = 6), law("binom", 10, 0.3), law("pois", 4, zeros = 0.3)
    ),
    further = list(
      law("pois", 0.8), law("pois", 7), law("pois", 40), law("geom", 0.5), law("geom", 0.1),
      law("nbinom", 8, mu = 20), law("binom", 20, 0.8), law("nbinom", 3, mu = 9, zeros = 0.5)
    )
  ),
  zi = list(
    tuned = list(
      law("exp", zeros = 0.3), law("gamma", 2, zeros = 0.5), law("gamma", 0.9, 0.5, zeros = 0.6),
      law("lnorm", zeros = 0.3), law("lnorm", 1, 0.5, zeros = 0.1),
      law("weibull", 1.5, 2, zeros = 0.8)
    ),
    further = list(
      law("gamma", 1.3, zeros = 0.2), law("gamma", 5, zeros = 0.7), law("chisq", 3, zeros = 0.4),
      law("lnorm", 0.5, 0.8, zeros = 0.6), law("weibull", 3, 5, zeros = 0.3),
      law("f", 6, 12, zeros = 0.5)
    )
  )
)

# The squared error over that of kde1d, which is told the type.
if (grepl(pattern, "kde1d")) {
  cases <- expand.grid(
    n = c(200, 2000, 20000), set = c("tuned", "further"), type = names(laws),
    stringsAsFactors = FALSE
  )
  ratios <- Map(n = cases$n, set = cases$set, type = cases$type, function(n, set, type) {
    points <- cbind(if (type == "zi") seq(0.005, 20, 0.01) else 0:200)
    unlist(side_by_side(laws[[type]][[set]], function(law) {
      samples <- lapply(1:20, \(seed) withr::with_seed(seed, cbind(as.double(law$draw(n)))))
      error <- function(values) sum((values - c(law$at(points)))^2)
      error(sapply(samples, \(x) predict(kde_auto(x), points))) /
        error(peer_values("kde1d", samples, c(0, Inf), points, type))
    }))
  })
  print_table(data.frame(
    cases, mean = round(sapply(ratios, geometric_mean), 2), worst = round(sapply(ratios, max), 2),
    over_1 = sprintf("%d of %d", sapply(ratios, \(r) sum(r > 1)), lengths(ratios))
  ))
}
