# Adaptive widths and debiasing.

#' @param plain A result of plain_density().
#' @param refine From read_refinement().
#' @param least Number: the smallest lambda that `adapt = TRUE` may take.
#' @param lambda NULL, or each row's factor, if another estimate has chosen those.
#' @return A list: the `density`, and NULL or each row's `lambda`.
#' @noRd
refine_density <- function(plain, refine, least, run, lambda = NULL) {
  plain <- with_tol(plain, plain$settings$tol / 4) # the errors of several sums compound
  density <- with_edge(plain, refine$edge)
  sample <- sample_behind(plain)
  shares <- shares_of(sample)
  terms_for <- function(w) list(term_of(held_rows(sample)$x, w, plain$H, run))
  if (refine$exponent > 0) {
    lambda <- lambda %||% adapted_widths(density, refine, least, run)
    data <- new_data(plain$schema, sample)
    check_jacobian(data, max(lambda)^2 * plain$H)
    growth <- jacobian_growth(data, plain$H)
    plain <- with_tol(plain, working_tol(plain$settings$tol, growth * max(max(lambda) - 1, 0)))
    terms_for <- ladder_of(held_rows(sample)$x, plain$H, lambda, growth, run)
    density <- new_density(
      plain$schema, plain$H, terms_for(shares), plain$settings,
      finest = min(lambda), sample = sample, edge = refine$edge
    )
  }
  if (refine$debias) {
    ratios <- shares / heights_at_rows(density, lambda %||% 1, run)
    density <- debiased(density, terms_for(ratios), refinement$product_sharpening)
  }
  if (is_corrected(density)) {
    exact <- if (is.null(lambda) && refine$edge == "reflect") product_mass(plain, ratios, run)
    density <- with_mass(density, exact %||% mass_of(density, run))
  }
  list(density = density, lambda = lambda)
}

# No row's density is less than its own kernel gives it, whatever the engine's error. One under the
# peak's rounding belongs to a row that weighs nothing, and whose width must stay finite.
heights_at_rows <- function(density, lambda, run) {
  sample <- sample_behind(density)
  own <- shares_of(sample) * (kernel_peak(density$H) / lambda^density$schema$d)
  heights <- evaluate_working(density, held_rows(sample)$x, 0L, run)
  pmax.int(heights, own, .Machine$double.eps * max(heights))
}

adapted_widths <- function(pilot, refine, least, run) {
  heights <- heights_at_rows(pilot, 1, run)
  logs <- log(heights)
  lambda <- exp(refine$exponent * (sum(shares_of(sample_behind(pilot)) * logs) - logs))
  if (refine$reach) pmax.int(lambda, reaching_widths(pilot, heights, run), least) else lambda
}

#' The widths at which sparse rows' kernels reach a few neighbours
#'
#' A fixed pilot cannot tell how sparse a row is once its kernel holds no other. So beside a den a
#' hundred times tighter than the rest, Abramson's rule alone would leave the rest as dots.
#' @param heights The plain estimate at the rows.
#' @return A lambda for each row, or 0 where it has neighbours enough.
#' @noRd
reaching_widths <- function(plain, heights, run) {
  sample <- sample_behind(plain)
  x <- held_rows(sample)$x
  H <- plain$H
  d <- plain$schema$d
  n <- effective_size(sample)
  typical <- min(n, refinement$typical_rows)
  usual <- normal_scale(typical, d)
  wanted <- refinement$neighbours * typical * (usual / (2 + usual))^(d / 2)
  own <- shares_of(sample)
  counts <- n * (heights / kernel_peak(H) - own)
  widths <- double(length(own))
  open <- which(counts < wanted)
  if (length(open) == 0) {
    return(widths)
  }
  # Denser rows are left out of the count, which spares a pass over all of them at each width.
  sparse <- which(counts < 10 * wanted + 10)
  pool <- sample_of_rows(list(x = take_rows(x, sparse), w = own[sparse]), run)
  some <- subsample_of(sample)$x
  spread <- column_quantiles(some, 0.99) - column_quantiles(some, 0.01)
  widest <- max(1, spread / sqrt(variances_of(H)) / 4)
  before <- counts[open]
  lambda <- 1
  while (length(open) > 0 && lambda < widest) {
    wider <- plain_density(plain$schema, pool, (2 * lambda)^2 * H, plain$settings)
    sums <- total_weight(pool) * c(evaluate_working(wider, take_rows(x, open), 0L, run))
    now <- n * (sums / kernel_peak(wider$H) - own[open])
    done <- now >= wanted
    along <- log(wanted / pmax(before, wanted / 100)) /
      log(pmax(now, wanted) / pmax(before, wanted / 100))
    widths[open] <- pmin(lambda * 2^along, widest)
    open <- open[!done]
    before <- now[!done]
    lambda <- 2 * lambda
  }
  widths
}

#' Shares each row between the two nearest rungs of a geometric ladder, so as to keep its peak
#' @param growth Number: jacobian_growth() for H. That lifts a wide kernel's tail, where the sharing
#'   errs by the square of a rung times the fourth power of the distance, so the rungs close up.
#' @return A function of the rows' masses: the terms, one for each rung.
#' @noRd
ladder_of <- function(x, H, lambda, growth, run) {
  d <- nrow(H)
  step_at <- function(width) {
    shift <- min(growth * width, grids$margin)
    refinement$rung / sqrt(d + 4 * shift^2 + shift^4)
  }
  logs <- log(lambda)
  rungs <- step_at(0) * floor(min(logs) / step_at(0))
  while ((top <- rungs[length(rungs)]) <= max(logs)) rungs <- c(rungs, top + step_at(exp(top)))
  rung <- pmax.int(findInterval(logs, rungs), 1L)
  upper <- expm1(-d * (logs - rungs[rung])) / expm1(-d * diff(rungs))[rung]
  sorted <- order(rung, method = "radix")
  ends <- c(0, 0, cumsum(tabulate(rung, max(rung) + 1)))
  x <- take_rows(x)
  layers <- lapply(seq_len(max(rung) + 1), function(r) {
    rows <- sorted[ends[r] + seq_len(ends[r + 2] - ends[r])]
    shares <- abs((rung[rows] == r) - upper[rows])
    rows <- rows[shares > 0]
    list(x = x[rows, , drop = FALSE], rows = rows, shares = shares[shares > 0], log = rungs[r])
  })
  function(w) {
    terms <- lapply(layers, function(layer) {
      masses <- w[layer$rows] * layer$shares
      if (any(masses > 0)) term_of(layer$x, masses, exp(2 * layer$log) * H, run, layer$rows)
    })
    terms[lengths(terms) > 0]
  }
}

# Under one kernel H the debiased estimate's integral is the sum of w_i p_2H(X_i) / p(X_i). NULL if
# a tilted kernel is mirrored, which spoils that.
product_mass <- function(plain, ratios, run) {
  if (!has_bounds(plain$schema$domain) || is_diagonal(plain$H)) {
    sample <- sample_behind(plain)
    doubled <- plain_density(plain$schema, sample, 2 * plain$H, plain$settings)
    c(crossprod(ratios, evaluate_working(doubled, held_rows(sample)$x, 0L, run)))
  }
}
