# The default rule on tied data: `Rscript bench/ties.R [harms] [tables]`.
#   harms   known densities whose samples were rounded, heaped or copied: the error against the best
#   tables  the columns and pairs of R's own tables: stability, and the score on held-out rows
library(kernband)
asked <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else c("harms", "tables")
select <- function(x) suppressWarnings(bandwidth(x))$H

# Normal mixtures with round components: a row of share, deviation and mean for each.
densities <- list(
  two_modes = rbind(c(0.6, 1, 0), c(0.4, 0.7, 3.5)),
  normal = rbind(c(1, 1.5, 0)),
  skewed = rbind(c(0.5, 0.6, 0), c(0.3, 1, 1.2), c(0.2, 1.8, 3))
)

draw_mixture <- function(mixture, n, d) {
  k <- sample.int(nrow(mixture), n, TRUE, mixture[, 1])
  mixture[k, 3] + mixture[k, 2] * matrix(rnorm(n * d), n)
}

resampled <- function(x) x[sample.int(nrow(x) / 3, nrow(x), TRUE), , drop = FALSE]

harms <- list(
  rounded = function(x) round(4 * x) / 4,
  heaped = function(x) ifelse(runif(length(x)) + 0 * x < 0.4, round(2 * x) / 2, round(x, 1)),
  copied = function(x) round(resampled(x), 3),
  copied_and_rounded = function(x) round(4 * resampled(x)) / 4,
  ten_times = function(x) x[rep(seq_len(nrow(x) / 10), 10), , drop = FALSE],
  one_favourite = function(x) round(replace(x, row(x) <= nrow(x) / 12, 0.5), 1)
)

squared_error <- function(x, H, mixture) {
  d <- ncol(x)
  fit <- kde_fft(x, H, limits = matrix(c(-7, 11), 2, d), gridsize = c(721, 181)[d])
  truth <- 0
  for (k in seq_len(nrow(mixture))) {
    along <- lapply(fit$grid, dnorm, mixture[k, 3], mixture[k, 2])
    truth <- truth + mixture[k, 1] * c(Reduce(outer, along))
  }
  sum((c(fit$estimate) - truth)^2)
}

# Against the best round kernel for the same rows.
relative_error <- function(x, mixture) {
  error_at <- function(log_h) squared_error(x, diag(exp(2 * log_h), ncol(x)), mixture)
  squared_error(x, select(x), mixture) / optimize(error_at, log(c(0.08, 2)), tol = 0.02)$objective
}

geometric_mean <- function(x) exp(mean(log(x)))

study_harms <- function(d, name, samples) {
  ratios <- sapply(c(`240` = 240, `2400` = 2400), function(n) {
    vapply(harms, function(harm) {
      geometric_mean(vapply(seq_len(samples), function(seed) {
        set.seed(seed)
        relative_error(harm(draw_mixture(densities[[name]], n, d)), densities[[name]])
      }, 0))
    }, 0)
  })
  cat(sprintf("\n%s, %d columns: geometric mean %.2f\n", name, d, geometric_mean(ratios)))
  print(round(t(ratios), 2))
}

# Measurements: not a label, an index or a design.
is_measured <- function(v) {
  counts <- if (is.numeric(v) && is.null(dim(v))) table(v[is.finite(v)])
  sum(counts) >= 60 && length(counts) >= 12 && max(counts) < sum(counts) / 5 && var(counts) > 0
}

tables_of <- function(package) {
  home <- new.env()
  items <- unique(sub(".*\\((.*)\\)", "\\1", data(package = package)$results[, "Item"]))
  data(list = items, package = package, envir = home)
  Filter(is.data.frame, as.list(home, sorted = TRUE))
}

# Each table's first few sets of d measured columns.
real_columns <- function(d) {
  tables <- do.call(c, lapply(c("datasets", "MASS", "survival", "boot"), tables_of))
  sets <- lapply(tables, function(table) {
    columns <- Filter(is_measured, as.list(table))
    lapply(seq_len(min(2, length(columns) %/% d)), function(k) {
      x <- na.omit(vapply(columns[d * (k - 1) + seq_len(d)], as.double, double(nrow(table))))
      x[unique(round(seq(1, nrow(x), length.out = 2000))), , drop = FALSE]
    })
  })
  Filter(function(x) nrow(x) >= 60, unlist(sets, FALSE))
}

# The held-out rows are spread over their step, so that a comb gains nothing.
held_out_score <- function(x) {
  set.seed(1)
  fold <- sample(rep_len(1:5, nrow(x)))
  steps <- apply(x, 2, function(v) quantile(diff(sort(unique(signif(v, 10)))), 0.25))
  spread <- x + (runif(length(x)) - 0.5) * steps[col(x)]
  heights <- unlist(lapply(1:5, function(k) {
    train <- x[fold != k, , drop = FALSE]
    predict(kde_fft(train, select(train), gridsize = 2), spread[fold == k, , drop = FALSE])
  }))
  mean(log(heights + 1e-3 * median(heights)))
}

# The most that h changes, as a factor, when a twentieth of the rows is dropped.
instability <- function(x) {
  set.seed(1)
  fewer <- replicate(10, select(x[sample.int(nrow(x), 0.95 * nrow(x)), , drop = FALSE]))
  exp(max(abs(log(fewer / c(select(x))))) / 2)
}

study_tables <- function() {
  columns <- real_columns(1)
  past_bound <- vapply(columns, function(x) {
    half_step <- min(diff(sort(unique(signif(x, 10))))) / 2
    sqrt(select(x)) / max(1.144 * sd(x) * nrow(x)^-0.2, half_step)
  }, 0)
  cat(sprintf(
    "\n%d columns: %d with h over 1.25 oversmoothing bounds, %d that change twofold\n",
    length(columns), sum(past_bound > 1.25), sum(vapply(columns, instability, 0) > 2)
  ))
  for (d in 1:2) {
    scores <- vapply(real_columns(d), held_out_score, 0)
    cat(sprintf("%d sets of %d: mean held-out score %.4f\n", length(scores), d, mean(scores)))
  }
}

if ("harms" %in% asked) {
  for (name in names(densities)) study_harms(1, name, 12)
  for (name in names(densities)) study_harms(2, name, 4)
}
if ("tables" %in% asked) study_tables()
