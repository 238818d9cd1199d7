# The accuracy and cost of `debias` and `adapt`, beside the plain estimate, ks and mclust. It writes
# the table of vignette("real-data"). An argument is a pattern that selects "simulated", "real" or
# "speed".
source("bench/common.R")
source("bench/densities.R")
suppressMessages(library(mclust))
options(warn = -1)
pattern <- c(commandArgs(TRUE), "")[1]
refinements <- list(
  plain = list(), debias = list(debias = TRUE), adapt = list(adapt = TRUE),
  both = list(adapt = TRUE, debias = TRUE)
)

# Each estimate's log density at the points. ks's is its rule and its sum, which are
# taken by kernband's quicker functions of the same names.
log_densities <- function(x, points, bounds = NULL, peers = TRUE) {
  ours <- lapply(refinements, function(options) {
    predict(
      do.call(kde_fft, c(list(x, bounds = bounds, gridsize = 2), options)), points, log = TRUE
    )
  })
  if (!peers) {
    return(ours)
  }
  H <- if (ncol(x) == 1) matrix(hpi(x)^2) else Hpi(x)
  mixture <- densityMclust(drop(x), verbose = FALSE, plot = FALSE)
  c(ours, list(
    ks = predict(kde_fft(x, H, gridsize = 2), points, log = TRUE),
    mclust = predict(mixture, drop(points), logarithm = TRUE)
  ))
}

study_density <- function(d, i, n) {
  law <- densities[[d]][[i]]
  name <- names(densities[[d]])[i]
  judges <- judges_of(law, 1000)
  tuned <- d < 3 && i %% 2 == 1
  errors <- lapply(seq_len(if (n == 200) 8 else 3), function(seed) {
    set.seed(seed)
    t(sapply(log_densities(law$draw(n), judges$x, law$bounds, !tuned), errors_of, judges))
  })
  errors <- Reduce(`+`, errors) / length(errors)
  normal <- grepl("normal$|modes|mixture|kurtotic", name) && name != "lognormal"
  data.frame(
    d = d, density = name, n = n, tuned = tuned,
    shape = if (law$heavy) {
      "Heavy tails"
    } else if (normal) {
      "Normal mixtures"
    } else {
      "Skewed, bounded or curved"
    },
    estimate = rownames(errors), signif(t(t(errors[, 1:2]) / errors[1, 1:2]), 3),
    Likelihood = round(errors[, 3] - errors[1, 3], 4)
  )
}

if (grepl(pattern, "simulated")) {
  cases <- do.call(
    rbind, lapply(1:3, \(d) expand.grid(d = d, i = seq_along(densities[[d]]), n = c(200, 2000)))
  )
  study <- do.call(
    rbind,
    parallel::mcmapply(
      study_density, cases$d, cases$i, cases$n, SIMPLIFY = FALSE, mc.cores = 2,
      mc.preschedule = FALSE
    )
  )
  write.csv(study, "inst/extdata/estimates.csv", row.names = FALSE)
  held_out <- study[!study$tuned & study$estimate != "plain", ]
  summarise <- function(rows, by) {
    ratios <- aggregate(rows[c("ISE", "Hellinger")], rows[by], geometric_mean)
    cbind(
      ratios[by], round(ratios[c("ISE", "Hellinger")], 2),
      Likelihood = round(aggregate(rows["Likelihood"], rows[by], mean)$Likelihood, 3)
    )
  }
  print_table(summarise(held_out, c("estimate", "n", "d")))
  print_table(summarise(held_out, c("estimate", "n")))
  print_table(summarise(held_out, c("estimate", "shape")))

  areas <- sapply(densities[[2]][c(FALSE, TRUE)], function(law) {
    f <- sort(law$density(law$draw(1e5)), decreasing = TRUE)
    sizes <- replicate(5, sapply(c(plain = FALSE, debias = TRUE), function(debias) {
      contour_levels(kde_fft(law$draw(2000), bounds = law$bounds, debias = debias), 0.95)$size
    }))
    rowMeans(sizes) / (sum(1 / f[1:95000]) / 1e5)
  })
  cat("The 95 % region's area over the truth, d = 2, n = 2,000:\n")
  print(round(cbind(areas, all = apply(areas, 1, geometric_mean)), 3))

  den <- mixture(c(3, 3, 2), bell(c(-1.5, 0), 1), bell(c(1.5, 1), 0.8), bell(c(0, 0), 1.7 / 500))
  found <- replicate(20, {
    fit <- kde_fft(den$draw(800), adapt = TRUE, gridsize = 2)
    c(
      mean(predict(fit, den$draw(5000)) >= contour_levels(fit, 0.95)$level),
      max(contour_polygons(fit, 0.95)$polygon)
    )
  })
  cat(sprintf(
    "A den: the 95 %% region holds %.3f or more, in %d pieces or fewer.\n\n", min(found[1, ]),
    max(found[2, ])
  ))
}

if (grepl(pattern, "real")) {
  from <- function(package, name) get(data(list = name, package = package, envir = environment()))
  real <- list(
    faithful = faithful, quakes = quakes[1:2], rivers = rivers, airquality = airquality[1:3],
    galaxies = MASS::galaxies, crabs = MASS::crabs[4:5], Boston = MASS::Boston[c("lstat", "nox")],
    returns = diff(log(EuStockMarkets))[, 1:2], cells = from("mclust", "wdbc")[c(3, 4, 7)],
    txhousing = head(from("ggplot2", "txhousing")[c("sales", "median")], 2000)
  )
  gains <- t(simplify2array(parallel::mclapply(real, mc.cores = 2, function(x) {
    x <- unname(na.omit(as.matrix(x)))
    set.seed(1)
    fold <- sample(nrow(x)) %% 4
    logs <- do.call(rbind, lapply(0:3, function(k) {
      do.call(cbind, log_densities(x[fold != k, , drop = FALSE], x[fold == k, , drop = FALSE]))
    }))
    colMeans(pmax(logs - logs[, 1], -50)[, -1])
  })))
  cat("Held-out log-likelihood for each row, less the plain estimate's:\n")
  print_table(data.frame(Data = rownames(gains), round(gains, 3)))
}

if (grepl(pattern, "speed")) {
  x <- normal_rows(1e6)
  seconds <- sapply(
    refinements, \(options) timed(\() do.call(kde_fft, c(list(x), options)))$seconds
  )
  print_table(data.frame(
    Estimate = names(seconds), Time = format_seconds(seconds),
    Ratio = round(seconds / seconds[1], 1)
  ))
  x <- normal_rows(1e4)
  peer <- timed_peer(\() ks::kde.sp(x))
  ours <- timed(\() kde_fft(x, adapt = TRUE))$seconds
  cat(sprintf(
    "n = 1e4: adapt %s, ks::kde.sp %s%s\n", format_seconds(ours),
    if (isTRUE(peer$stopped)) "> " else "", format_seconds(peer$seconds)
  ))

  x <- as.data.frame(normal_rows(1e5))
  group <- rep(1:1000, 100)
  pieces <- split(x, group)
  seconds <- c(
    by = timed(\() kde_fft(x, by = group))$seconds,
    singly = timed(\() lapply(pieces, kde_fft))$seconds,
    ks = 20 * timed(\() lapply(pieces[1:50], ks::kde))$seconds
  )
  cat(
    "1,000 groups of 100 rows (ks from 50 of them):",
    paste(names(seconds), format_seconds(seconds)), "\n"
  )
}
