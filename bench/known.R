# Known densities for the studies of kde_auto() and of edges, and their integrated squared errors.
source("bench/densities.R")

#' @param box 2 x d: where all but a trace of its square lies.
#' @param bounds Its support, if the law does not know that.
known <- function(law, box, unimodal = TRUE, bounds = law$bounds) {
  d <- ncol(law$bounds)
  c(law[c("draw", "density")], list(
    box = matrix(box, 2, d), unimodal = unimodal, bounds = matrix(as.double(bounds), 2, d)
  ))
}

half_line <- c(0, Inf)
half_normal <- law(\(n) abs(rnorm(n)), \(x) 2 * dnorm(x) * (x >= 0), bounds = half_line)
cut_normal <- law(
  \(n) qnorm(runif(n, pnorm(-0.8))), \(x) dnorm(x) / pnorm(0.8), bounds = c(-0.8, Inf)
)
exponentiated <- function(base) {
  density <- function(x) base$density(log(x)) / exp(rowSums(log(x)))
  law(\(n) exp(base$draw(n)), density, bounds = base$bounds)
}
# The half of a law that is symmetric about 0, on which its first column is positive.
halved <- function(base) {
  law(
    \(n) (\(x) x * sign(x[, 1]))(base$draw(n)), \(x) 2 * base$density(x),
    bounds = cbind(half_line, c(-Inf, Inf))
  )
}

# Those on which the constants were chosen, by dimension.
known_densities <- list(
  list(
    normal = known(normal, c(-5, 5)),
    logistic = known(logistic, c(-10, 10)),
    `two modes` = known(densities[[1]]$`two modes`, c(-5, 5), FALSE),
    `three modes` = known(densities[[1]]$`three modes`, c(-4, 4), FALSE),
    `lognormal(1)` = known(lognormal(1), c(0, 15), bounds = half_line),
    `lognormal(0.5)` = known(lognormal(0.5), c(0, 7), bounds = half_line),
    exponential = known(exponential, c(0, 8)),
    `Beta(2, 1)` = known(beta_law(2, 1), 0:1),
    `half-normal` = known(half_normal, c(0, 5)),
    uniform = known(beta_law(1, 1), 0:1),
    `Gamma(2)` = known(gamma_law(2), c(0, 12), bounds = half_line),
    `Beta(2, 5)` = known(beta_law(2, 5), 0:1),
    t3 = known(densities[[1]]$t3, c(-12, 12)),
    kurtotic = known(densities[[1]]$kurtotic, c(-4, 4)),
    `far modes` = known(densities[[1]]$`far modes`, c(-9, 7), FALSE),
    `skewed mixture` = known(densities[[1]]$`skewed mixture`, c(-4, 4)),
    `cut normal` = known(cut_normal, c(-0.8, 5)),
    `Gamma(4)` = known(gamma_law(4), c(0, 16), bounds = half_line),
    t5 = known(bell(0, 1, freedom = 5), c(-8, 8)),
    `equal modes` = known(mixture(c(1, 1), bell(-1, 2 / 3), bell(1, 2 / 3)), c(-4, 4), FALSE),
    `two t4` = known(densities[[1]]$`two t4`, c(-11, 10), FALSE),
    `lognormal(0.25)` = known(lognormal(0.25), c(0, 3), bounds = half_line),
    `lognormal(1.5)` = known(lognormal(1.5), c(0, 15), bounds = half_line),
    `Beta(1, 3)` = known(beta_law(1, 3), 0:1),
    `Beta(3, 3)` = known(beta_law(3, 3), 0:1),
    `Gamma(3)` = known(gamma_law(3), c(0, 14), bounds = half_line),
    `Weibull(1.5)` = known(
      law(\(n) rweibull(n, 1.5), \(x) dweibull(x, 1.5)), c(0, 5), bounds = half_line
    ),
    `half t5` = known(law(\(n) abs(rt(n, 5)), \(x) 2 * dt(x, 5)), c(0, 8), bounds = half_line),
    ramp = known(law(\(n) sqrt(runif(n, 1, 4)) - 1, \(x) (x + 1) * 2 / 3), 0:1, bounds = 0:1)
  ),
  list(
    normal = known(densities[[2]]$normal, c(-4.5, 4.5)),
    t3 = known(densities[[2]]$t3, c(-7, 7)),
    `two modes` = known(densities[[2]]$`two modes`, c(-4.5, 4.5), FALSE),
    `three modes` = known(densities[[2]]$`three modes`, c(-4, 4), FALSE),
    banana = known(densities[[2]]$banana, c(-4, 4, -3, 8)),
    ring = known(ring, c(-5.5, 5.5), FALSE),
    `lognormals(0.8)` = known(exponentiated(bell(c(0, 0), 0.8, 0.5)), c(0, 7), bounds = half_line),
    `lognormal by normal` = known(
      independent(lognormal(0.5), normal), c(0, 6, -4, 4), bounds = c(half_line, -Inf, Inf)
    ),
    `exponential by normal` = known(independent(exponential, normal), c(0, 7, -4, 4)),
    `Beta(2, 1) by exponential` = known(independent(beta_law(2, 1), exponential), c(0, 1, 0, 7)),
    `half-normal by normal` = known(independent(half_normal, normal), c(0, 4, -4, 4)),
    `uniform by normal` = known(independent(beta_law(1, 1), normal), c(0, 1, -4, 4)),
    `half of a tilted normal` = known(halved(bell(c(0, 0), 1, 0.6)), c(0, 4, -4, 4.5)),
    `Gamma(2) by Beta(2, 5)` = known(
      independent(gamma_law(2), beta_law(2, 5)), c(0, 11, 0, 1), bounds = c(half_line, 0, 1)
    ),
    `skewed mixture` = known(densities[[2]]$`skewed mixture`, c(-4, 4)),
    `far modes` = known(densities[[2]]$`far modes`, c(-8, 7, -4, 5), FALSE),
    wave = known(densities[[2]]$wave, c(-8, 8, -6, 6)),
    `tight banana` = known(bent(bell(c(0, 0), c(1, 0.4)), \(x) x^2), c(-3.5, 3.5, -2, 11)),
    `lognormals(0.5)` = known(exponentiated(bell(c(0, 0), 0.5, 0.8)), c(0, 5), bounds = half_line),
    exponentials = known(independent(exponential, exponential), c(0, 7)),
    `half-normals` = known(independent(half_normal, half_normal), c(0, 4)),
    `uniform square` = known(independent(beta_law(1, 1), beta_law(1, 1)), 0:1),
    `Gamma(2) by normal` = known(
      independent(gamma_law(2), normal), c(0, 11, -4, 4), bounds = c(half_line, -Inf, Inf)
    )
  )
)

# Those that had no part in that.
further_densities <- list(
  list(
    `shifted normal` = known(bell(20, 3), c(5, 35)),
    Gumbel = known(law(\(n) -log(rexp(n)), \(x) exp(-x - exp(-x))), c(-3, 10)),
    `unequal modes` = known(mixture(c(3, 1), normal, bell(2.5, 0.5)), c(-4.5, 5), FALSE),
    `lognormal(0.75)` = known(lognormal(0.75), c(0, 12), bounds = half_line),
    `Beta(1, 2)` = known(beta_law(1, 2), 0:1),
    `Beta(2, 2)` = known(beta_law(2, 2), 0:1),
    `Beta(6, 2)` = known(beta_law(6, 2), 0:1),
    `Gamma(1.5)` = known(gamma_law(1.5), c(0, 11), bounds = half_line),
    Rayleigh = known(law(\(n) rweibull(n, 2), \(x) dweibull(x, 2)), c(0, 4), bounds = half_line),
    `half-logistic` = known(
      law(\(n) abs(rlogis(n)), \(x) 2 * dlogis(x)), c(0, 10), bounds = half_line
    ),
    Lomax = known(law(\(n) runif(n)^-0.25 - 1, \(x) 4 / (1 + x)^5), c(0, 5), bounds = half_line),
    `cut exponential` = known(
      law(\(n) qexp(runif(n, 0, pexp(1.5))), \(x) dexp(x) / pexp(1.5)), c(0, 1.5),
      bounds = c(0, 1.5)
    )
  ),
  list(
    `round normal` = known(bell(c(0, 0), 1), c(-4.5, 4.5)),
    kurtotic = known(densities[[2]]$kurtotic, c(-4, 4, -7, 7)),
    `two t4` = known(densities[[2]]$`two t4`, c(-9, 8, -6, 7), FALSE),
    `mild banana` = known(bent(bell(c(0, 0), 1), \(x) 0.6 * x^2), c(-4, 4, -4, 10)),
    `lognormal by exponential` = known(
      densities[[2]]$`lognormal by exponential`, c(0, 6, 0, 7), bounds = half_line
    ),
    `Beta(2, 1) by normal` = known(independent(beta_law(2, 1), normal), c(0, 1, -4, 4)),
    `half-normal by exponential` = known(independent(half_normal, exponential), c(0, 4, 0, 7)),
    `cut normal by logistic` = known(independent(cut_normal, logistic), c(-0.8, 4, -8, 8))
  )
)

# The middles of equal cells over its box, the density there, and a cell's volume.
cells_of <- function(known) {
  d <- ncol(known$box)
  count <- c(2000, 160)[d]
  widths <- c(diff(known$box)) / count
  axes <- lapply(seq_len(d), \(k) known$box[1, k] + widths[k] * (seq_len(count) - 0.5))
  x <- unname(as.matrix(expand.grid(axes)))
  list(x = x, f = known$density(x), volume = prod(widths), sides = lengths(axes))
}

ise_of <- function(values, cells) sum((values - cells$f)^2) * cells$volume

sample_of <- function(known, n, seed) {
  set.seed(seed)
  unname(known$draw(n))
}

# The peaks of a curve or surface that stand over 5 % of the highest above any path to a higher one.
# Each is lowered by that much, and floods what it can reach; the lesser ones go under.
count_modes <- function(values, sides) {
  values <- matrix(values, sides[1])
  beside <- function(count, step) pmin(pmax(seq_len(count) + step, 1), count)
  along <- function(m) pmax(m, m[beside(nrow(m), 1), ], m[beside(nrow(m), -1), ])
  highest_near <- function(m) t(along(t(along(m))))
  flooded <- start <- pmax(values - 0.05 * max(values), 0)
  peaks <- which(values == highest_near(values) & start > 0)
  repeat {
    higher <- pmin(highest_near(flooded), values)
    peaks <- peaks[higher[peaks] == start[peaks]]
    if (length(peaks) == 1 || all(higher == flooded)) {
      return(length(peaks))
    }
    flooded <- higher
  }
}
