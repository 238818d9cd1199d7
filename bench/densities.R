# Densities for the study of estimates. Each is a list of `draw(n)`, which gives a matrix, and
# `density(x)`; `heavy` marks heavy tails, and `bounds` a known support.

law <- function(draw, density, heavy = FALSE, bounds = c(-Inf, Inf)) {
  list(
    draw = \(n) cbind(draw(n)), density = \(x) c(density(x)), heavy = heavy, bounds = cbind(bounds)
  )
}

# An elliptical normal or t.
bell <- function(mean, sd, correlation = 0, freedom = Inf) {
  d <- length(mean)
  S <- (diag(1 - correlation, d) + correlation) * tcrossprod(rep_len(sd, d))
  normal <- freedom == Inf
  law(
    function(n) {
      t(
        t(
          matrix(rnorm(n * d), n) %*% chol(S) / if (normal) 1 else sqrt(
            rchisq(n, freedom) / freedom
          )
        ) + mean
      )
    },
    function(x) {
      q <- mahalanobis(x, mean, S)
      if (normal) {
        return(exp(-q / 2) / sqrt(det(2 * pi * S)))
      }
      gamma((freedom + d) / 2) / gamma(freedom / 2) / sqrt(det(freedom * pi * S)) *
        (1 + q / freedom)^(-(freedom + d) / 2)
    },
    !normal, matrix(c(-Inf, Inf), 2, d)
  )
}

mixture <- function(shares, ...) {
  parts <- list(...)
  law(
    function(n) {
      do.call(
        rbind, Map(\(part, count) if (count > 0) part$draw(count), parts, rmultinom(1, n, shares))
      )[sample(n), ]
    },
    \(x) Reduce(`+`, Map(\(part, share) share * part$density(x), parts, shares / sum(shares))),
    any(sapply(parts, `[[`, "heavy")), parts[[1]]$bounds
  )
}

independent <- function(...) {
  parts <- list(...)
  law(
    \(n) sapply(parts, \(part) part$draw(n)),
    \(x) Reduce(`*`, lapply(seq_along(parts), \(k) parts[[k]]$density(x[, k, drop = FALSE]))),
    any(sapply(parts, `[[`, "heavy")), sapply(parts, `[[`, "bounds")
  )
}

# Shifts the last column by a function of the first.
bent <- function(base, by) {
  shift <- function(x, sign) `[<-`(x, , ncol(x), x[, ncol(x)] + sign * by(x[, 1]))
  law(\(n) shift(base$draw(n), 1), \(x) base$density(shift(x, -1)), base$heavy, base$bounds)
}

normal <- bell(0, 1)
gamma_law <- \(shape) law(\(n) rgamma(n, shape), \(x) dgamma(x, shape))
lognormal <- \(sd) law(\(n) rlnorm(n, 0, sd), \(x) dlnorm(x, 0, sd))
beta_law <- \(a, b) law(\(n) rbeta(n, a, b), \(x) dbeta(x, a, b), bounds = 0:1)
exponential <- law(rexp, dexp, bounds = c(0, Inf))
logistic <- law(rlogis, dlogis)
ring <- law(
  \(n) rnorm(n, 3, 0.5) * (\(angle) cbind(cos(angle), sin(angle)))(runif(n, 0, 2 * pi)),
  \(x) (\(r) dnorm(r, 3, 0.5) / (2 * pi * r))(sqrt(rowSums(x^2))),
  bounds = matrix(c(-Inf, Inf), 2, 2)
)

# The constants were tuned on the odd ones of each dimension, and are reported on the even ones.
densities <- list(
  list(
    normal = normal, `two modes` = mixture(1:2, bell(-1.5, 0.6), bell(1, 0.8)),
    `three modes` = mixture(c(9, 9, 2), bell(-1.2, 0.6), bell(1.2, 0.6), bell(0, 0.25)),
    `skewed mixture` = mixture(c(1, 1, 3), normal, bell(0.5, 2 / 3), bell(13 / 12, 5 / 9)),
    kurtotic = mixture(2:1, normal, bell(0, 0.2)),
    `far modes` = mixture(c(1, 1), bell(-4, 1), bell(4, 0.5)),
    t3 = bell(0, 1, freedom = 3), t2 = bell(0, 1, freedom = 2),
    `Gamma(4)` = gamma_law(4), lognormal = lognormal(0.6),
    `Beta(2, 5)` = beta_law(2, 5), exponential = exponential,
    logistic = logistic, `two t4` = mixture(1:2, bell(-3, 1, freedom = 4), bell(2, 1, freedom = 4))
  ),
  list(
    normal = bell(c(0, 0), 1, 0.7),
    `two modes` = mixture(1:2, bell(c(-1.5, 0), 0.6, 0.5), bell(c(1, 1), 0.8, -0.3)),
    `three modes` = mixture(
      c(3, 3, 1), bell(c(-1, 0), 0.6, 0.6), bell(c(1, 1.2), 0.6), bell(c(1, -1.2), 0.6)
    ),
    `skewed mixture` = mixture(
      c(1, 1, 3), bell(c(0, 0), 1), bell(c(0.5, 0.5), 2 / 3), bell(c(1.1, 1.1), 5 / 9)
    ),
    kurtotic = mixture(2:1, bell(c(0, 0), 1:2, 0.5), bell(c(0, 0), c(0.5, 0.3), -0.5)),
    `far modes` = mixture(c(1, 1), bell(c(-4, 0), 1), bell(c(4, 2), 0.7)),
    t3 = bell(c(0, 0), 1, 0.5, 3), t2 = bell(c(0, 0), 1, 0, 2),
    banana = bent(bell(c(0, 0), c(1, 0.6)), \(x) x^2 / 2), ring = ring,
    `Gamma by Beta` = independent(gamma_law(4), beta_law(2, 5)),
    `lognormal by exponential` = independent(lognormal(0.5), exponential),
    wave = bent(independent(logistic, normal), \(x) 2 * sin(x)),
    `two t4` = mixture(1:2, bell(c(-3, 0), 1, 0, 4), bell(c(2, 1), 1, 0.4, 4))
  ),
  list(
    normal = bell(double(3), 1, 0.5),
    `two modes` = mixture(1:2, bell(c(-2, 0, 0), 0.7), bell(c(1, 1, 1), 1, 0.4)),
    banana = bent(independent(normal, gamma_law(5), normal), \(x) x^2 / 2),
    t3 = bell(double(3), 1, 0.3, 3)
  )
)

#' Fixed points with which to integrate: half are from the density, and half from a Cauchy around it
#' @return A list: `x`, the density `f` there, the `volume` of each, and which are the density's
#'   `own`.
judges_of <- function(law, count = 3000) {
  set.seed(0)
  own <- law$draw(count)
  wide <- bell(apply(own, 2, median), apply(own, 2, IQR), freedom = 1)
  x <- rbind(own, wide$draw(count))
  f <- law$density(x)
  list(x = x, f = f, volume = 1 / (count * (f + wide$density(x))), own = seq_len(count))
}

errors_of <- function(logs, judges) {
  values <- exp(logs)
  c(
    ISE = sum(judges$volume * (values - judges$f)^2),
    Hellinger = sum(judges$volume * (sqrt(values) - sqrt(judges$f))^2) / 2,
    Likelihood = mean(pmax(logs[judges$own], -50))
  )
}
