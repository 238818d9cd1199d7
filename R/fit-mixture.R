# The normal mixture that mclust fits to the rows, for src/select/method_mixture.c.

#' @param asked From core_request().
#' @param rows NULL, or the numbers of the rows to fit.
#' @param G,modelNames,... Arguments of mclust::Mclust(). Free covariances suit any affine map.
#' @return A list in the data's units: the components' `shares`, `means` and `covariances`.
#' @noRd
fit_mixture <- function(sums, asked, G = 1:9, rows = NULL,
                        modelNames = if (sums$schema$d == 1) "V" else "VVV", ...) {
  need_package("mclust", "to fit a normal mixture")
  d <- sums$schema$d
  seen <- call_core(sums, function(passes) .Call(ffi_first_look, sums, asked, passes))
  part <- if (is.null(rows)) seen$rows else take_part(held_rows(sums$sample), rows)
  x <- as_if_unweighted(part, effective_size(sums$sample))
  best <- run_mclust(centre_rows(x, colMeans(x)) %*% solve(seen$root, tol = 0), G, modelNames, ...)
  fitted <- best$parameters
  variances <- if (d == 1) fitted$variance$sigmasq else fitted$variance$sigma
  list(
    shares = fitted$pro, means = crossprod(seen$root, matrix(fitted$mean, d)),
    covariances = apply(array(variances, c(d, d, best$G)), 3, function(S) {
      symmetrise(crossprod(seen$root, S %*% seen$root))
    })
  )
}

# mclust takes no weights, so rows are drawn by them, systematically.
as_if_unweighted <- function(part, worth) {
  w <- part$w
  if (is.null(w)) {
    return(part$x)
  }
  count <- max(20, round(worth * subsample_rate(worth)))
  take_rows(part$x, findInterval((seq_len(count) - 0.5) / count * sum(w), cumsum(w)) + 1)
}

run_mclust <- function(z, G, modelNames, ...) {
  seed <- get0(".Random.seed", globalenv(), inherits = FALSE)
  on.exit(restore_seed(seed))
  start <- if (nrow(z) > tuning$hierarchy_rows) {
    list(subset = c(spaced_rows(cbind(seq_len(nrow(z))), tuning$hierarchy_rows)) %/% 1)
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
  best
}
