# Normal mixtures, and the closed form of a Gaussian estimate's integrated squared error on them.
source("bench/common.R")

# A mixture is a list of components, each a list of `weight`, `mean` and `S`.
component <- function(weight, mean, S) list(weight = weight, mean = mean, S = as.matrix(S))

paper_mixtures <- local({
  table <- read.csv(system.file("extdata", "mixtures.csv", package = "kernband"))
  mixtures <- lapply(split(table, table$density), function(rows) {
    lapply(split(rows, seq_len(nrow(rows))), function(row) {
      component(row$weight, c(row$mean1, row$mean2), matrix(unlist(row[c(6, 7, 7, 8)]), 2))
    })
  })
  setNames(mixtures, unique(table$name))
})

# Two to four components, drawn by a seed. No rule was tuned on these.
random_mixture <- function(seed, d) {
  set.seed(1000 + seed)
  weights <- runif(sample(2:4, 1), 0.3, 1)
  lapply(weights / sum(weights), function(weight) {
    component(weight, rnorm(d, sd = 1.2), rWishart(1, d + 3, diag(d))[, , 1] * runif(1, 0.02, 0.2))
  })
}

# The first ten of Marron and Wand (1992), as weights, means and standard deviations.
marron_wand <- lapply(
  list(
    normal = list(1, 0, 1),
    skewed = list(c(1, 1, 3) / 5, c(0, 1 / 2, 13 / 12), c(1, 2 / 3, 5 / 9)),
    `strongly skewed` = list(1 / 8, 3 * ((2 / 3)^(0:7) - 1), (2 / 3)^(0:7)),
    kurtotic = list(c(2, 1) / 3, 0, c(1, 0.1)),
    outlier = list(c(0.1, 0.9), 0, c(1, 0.1)),
    bimodal = list(0.5, c(-1, 1), 2 / 3),
    `separated bimodal` = list(0.5, c(-1.5, 1.5), 0.5),
    `skewed bimodal` = list(c(3, 1) / 4, c(0, 1.5), c(1, 1 / 3)),
    trimodal = list(c(9, 9, 2) / 20, c(-1.2, 1.2, 0), c(0.6, 0.6, 0.25)),
    claw = list(c(0.5, rep(0.1, 5)), c(0, 0:4 / 2 - 1), c(1, rep(0.1, 5)))
  ),
  function(parts) Map(component, parts[[1]], parts[[2]], parts[[3]]^2)
)

draw_mixture <- function(mixture, n) {
  counts <- rmultinom(1, n, vapply(mixture, `[[`, 0, "weight"))
  x <- do.call(rbind, Map(function(part, count) {
    d <- length(part$mean)
    matrix(rnorm(count * d), count, d) %*% chol(part$S) + rep(part$mean, each = count)
  }, mixture, counts))
  x[sample(n), , drop = FALSE]
}

draw_samples <- function(mixture, n, count, seed) {
  set.seed(seed)
  replicate(count, draw_mixture(mixture, n), simplify = FALSE)
}

# The mean, over the rows of x, of the mixture smoothed by H.
smoothed_mixture <- function(mixture, x, H) {
  sum(vapply(mixture, function(part) {
    S <- part$S + H
    part$weight * mean(exp(-mahalanobis(x, part$mean, S) / 2)) / sqrt(det(2 * pi * S))
  }, 0))
}

squared_integral <- function(mixture) {
  sum(vapply(mixture, \(part) part$weight * smoothed_mixture(mixture, rbind(part$mean), part$S), 0))
}

ise <- function(mixture, x, H, roughness = squared_integral(mixture)) {
  H <- as.matrix(H)
  eta_vstat(x, 0, Sigma = 2 * H, control = kernband_control("exact")) -
    2 * smoothed_mixture(mixture, x, H) + roughness
}

in_parallel <- function(items, f) {
  results <- parallel::mclapply(items, f, mc.cores = 2, mc.preschedule = FALSE)
  failed <- Filter(Negate(is.data.frame), results)
  if (length(failed) > 0) stop("a study failed: ", failed[[1]])
  do.call(rbind, results)
}

save_study <- function(table, name) {
  write.csv(table, file.path("inst", "extdata", name), row.names = FALSE)
}
