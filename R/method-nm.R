# The normal mixture: the least error if the data had the density that mclust fits to them.
#
# With Omega(S) the sum over pairs of components of p_k p_l nabla^r phi_(S + S_k + S_l)(m_k - m_l),
# the MISE is var_r(H) + (-1)^r { (1 - 1 / n) Omega(2H) - 2 Omega(H) + Omega(0) }.

hierarchy_rows <- 2000 # mclust starts from a hierarchy of at most so many

#' @param rows NULL, or the numbers of the rows to fit.
#' @param modelNames,... Arguments of mclust::Mclust(). Free covariances suit any affine map.
#' @return A list of components in the problem's coordinates: `share`, `mean` and `covariance`.
#' @noRd
fit_mixture <- function(problem, G = 1:9, rows = NULL,
                        modelNames = if (problem$d == 1) "V" else "VVV", ...) {
  need_package("mclust", "to fit a normal mixture")
  data <- problem$sums$store$data
  part <- if (is.null(rows)) data$sample else take_part(data$part, rows)
  if (!is.null(part$w)) { # mclust takes no weights, so rows are drawn by them, systematically
    count <- max(20, round(sum(part$w)^2 / sum(part$w^2)))
    part <- take_part(
      part, findInterval((seq_len(count) - 0.5) / count * sum(part$w), cumsum(part$w)) + 1
    )
  }
  z <- centre_rows(part$x, data$mean) %*% problem$sums$inverse
  seed <- get0(".Random.seed", globalenv(), inherits = FALSE)
  on.exit(restore_seed(seed))
  start <- if (nrow(z) > hierarchy_rows) {
    list(subset = c(spaced_rows(cbind(seq_len(nrow(z))), hierarchy_rows)) %/% 1)
  }
  # mclust looks for its own functions from the caller's frame.
  home <- list2env(list(z = z), parent = asNamespace("mclust"))
  call <- as.call(list(
    quote(Mclust), quote(z), G = G, modelNames = modelNames, initialization = start,
    verbose = FALSE, ...
  ))
  best <- tryCatch(
    eval(call, home),
    error = function(e) {
      abort("bad_argument", paste("mclust could not fit a mixture:", conditionMessage(e)))
    }
  )
  if (is.null(best$parameters)) {
    abort("too_few_rows", "mclust found no mixture for these rows.", "Use another method.")
  }
  fitted <- best$parameters
  d <- problem$d
  covariances <- array(
    if (d == 1) fitted$variance$sigmasq else fitted$variance$sigma, c(d, d, best$G)
  )
  lapply(seq_len(best$G), function(k) {
    list(
      share = fitted$pro[k], mean = matrix(fitted$mean, d)[, k],
      covariance = matrix(covariances[, , k], d)
    )
  })
}

# Omega(S), for any summand.
mixture_sum <- function(mixture, S, summand) {
  total <- 0
  for (k in seq_along(mixture)) {
    for (l in seq_len(k)) {
      a <- mixture[[k]]
      b <- mixture[[l]]
      total <- total + (2 - (k == l)) * a$share * b$share * c(direct_sums(
        list(x = rbind(a$mean)), a$mean, S + a$covariance + b$covariance, rbind(b$mean), summand,
        c(1, 0)
      ))
    }
  }
  total
}

#' @param asymptotic Flag: the AMISE, in place of the MISE?
#' @noRd
select_on_mixture <- function(problem, asymptotic = FALSE, ...) {
  mixture <- fit_mixture(problem, ...)
  none <- 0 * problem$S
  summand <- laplacian_summand(problem)
  objective <- if (asymptotic) {
    amise_objective(problem, mixture_sum(mixture, none, 2L * problem$r + 4L))
  } else {
    new_objective(problem, other = function(H) {
      (1 - 1 / problem$n) * c(1, 2 + none) * mixture_sum(mixture, 2 * H, summand) -
        2 * mixture_sum(mixture, H, summand)
    })
  }
  if (!asymptotic) {
    objective$constant <- function() (-1)^problem$r * mixture_sum(mixture, none, summand)[1]
  }
  descend(problem, objective, normal_scale(problem))
}

mixture_method <- list(
  label = "a normal mixture", columns = "selector_columns", robust = FALSE, leeway = 1,
  work = function(r) list(passes = 0, tables = 0, order = 2 * r + 4), select = select_on_mixture
)
