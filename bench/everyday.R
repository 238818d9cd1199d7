# Real columns and pairs from R's packages, and a score for any estimate on them. Real data have no
# known density, so it is the mean log density of held-out rows, in nats.

# Is it a measurement with enough values, and no index, design or column of mostly one value?
is_measured <- function(column) {
  if (!is.numeric(column) || !is.null(dim(column))) {
    return(FALSE)
  }
  values <- column[is.finite(column)]
  tallies <- table(values)
  irregularity <- function() sd(diff(sort(unique(values)))) + sd(tallies) / mean(tallies)
  length(values) >= 60 && length(tallies) >= 12 && max(tallies) < length(values) / 5 &&
    irregularity() > 0.25
}

# The constants were chosen on the first. The others were first tried afterwards.
everyday_packages <- list(
  tuned = c("datasets", "MASS", "ggplot2", "survival", "boot"),
  further = c(
    "nlme", "lattice", "cluster", "rpart", "mclust", "ks", "dplyr", "mixtools", "quantreg",
    "locfit", "fitdistrplus", "sp", "pROC", "plyr"
  )
)

tables_of <- function(package) {
  items <- unique(sub(".*\\((.*)\\)", "\\1", data(package = package)$results[, "Item"]))
  do.call(c, lapply(items, function(item) {
    data(list = item, package = package, envir = home <- new.env())
    Filter(is.data.frame, mget(ls(home), home))
  }))
}

# Matrices of d columns and 60 to 2,000 rows: the first `each` of every table.
everyday_cases <- function(d, each, packages) {
  tables <- do.call(c, lapply(packages, tables_of))
  cases <- list()
  for (t in seq_along(tables)) {
    columns <- Filter(is_measured, as.list(tables[[t]]))
    labels <- tolower(names(columns)) %in% c("id", "case", "subject", "x", "no", "year", "date")
    columns <- columns[!labels]
    for (first in d * (seq_len(min(each, length(columns) %/% d)) - 1)) {
      x <- na.omit(sapply(columns[first + seq_len(d)], as.double))
      x <- x[unique(round(seq(1, nrow(x), length.out = 2000))), , drop = FALSE]
      if (nrow(x) >= 60) cases[[paste0(names(tables)[t], ": ", toString(colnames(x)))]] <- x
    }
  }
  cases[!duplicated(lapply(cases, sort))]
}

#' Five folds. Held-out rows are spread over their rounding step, so that a comb gains nothing, and
#' a trace of a Cauchy density keeps one far row from deciding.
#' @param estimate Function of the training rows and the points: the density there.
held_out <- function(estimate, x) {
  set.seed(1)
  fold <- sample(rep_len(1:5, nrow(x)))
  points <- x
  guard <- 0.005
  for (k in seq_len(ncol(x))) {
    values <- x[, k]
    step <- quantile(diff(sort(unique(signif(values, 10)))), 0.25)
    points[, k] <- pmin(pmax(values + step * (runif(nrow(x)) - 0.5), min(values)), max(values))
    guard <- guard * dcauchy(points[, k], median(values), IQR(values))
  }
  found <- unsplit(lapply(1:5, function(held) {
    estimate(x[fold != held, , drop = FALSE], points[fold == held, , drop = FALSE])
  }), fold)
  mean(log(0.995 * pmax(found, 0) + guard))
}

# What gains are measured from: bw.SJ's estimate, or that of ks's Hpi.
usual_estimate <- function(train, points) {
  H <- if (ncol(train) == 1) matrix(bw.SJ(train)^2) else ks::Hpi(train)
  predict(kde_fft(train, H, gridsize = 2, control = kernband_control("exact")), points)
}

# Scores compare densities, so no value may be given a probability.
smooth_auto <- function(x) kde_auto(x, masses = NULL)

side_by_side <- function(cases, f) {
  before <- options(kernband.threads = 1)
  on.exit(options(before))
  parallel::mclapply(cases, f, mc.cores = 2)
}
