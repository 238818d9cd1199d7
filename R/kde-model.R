# The density at any points, and draws from it: all that grids, predictions, regions and plots know
# of an estimate. Points are in working coordinates, and densities in the data's units.

#' The estimate, or its first factor, as normal mixtures, each a part with its own `H`
#'
#' A grid's nodes stand for the rows spread on them. The spline has already widened those by a
#' variance of order / 12 cells, so their kernel is narrower by as much.
#' @noRd
model_mixtures <- function(model) {
  if (!is.null(model$factors)) {
    return(lapply(model$factors[[1]], function(term) c(term$rows, list(H = term$H))))
  }
  if (is.null(model$spread)) {
    return(list(c(model$rows, list(H = model$H))))
  }
  tiling <- model$spread$tiling
  size <- tiling$side + 4 * ceiling(tiling$order / 4)
  held <- which(model$spread$grids > 1e-14 * model$weight)
  at <- arrayInd(held, c(size, ncol(tiling$keys)))
  corners <- t(tiling$keys * tiling$side - tiling$shift - tiling$order / 2)
  cells <- at[, seq_along(size), drop = FALSE] + corners[at[, ncol(at)], , drop = FALSE]
  to_data <- invert(tiling$frame)
  narrower <- model$H - tiling$order / 12 * crossprod(to_data)
  nodes <- list(
    x = centre_rows(cells %*% to_data, -tiling$origin), w = model$spread$grids[held],
    H = if (is.null(whitener(narrower))) model$H else narrower
  )
  Filter(function(part) nrow(part$x) > 0, list(nodes, c(model$spread$strays, list(H = model$H))))
}

log_sum <- function(a, b) pmax(a, b) + ifelse(a == b, log(2), log1p(exp(-abs(a - b))))

# The logarithm of the sums, without underflow at any distance. Far out it is H that sets the decay.
model_log_sums <- function(model, points, run) {
  Reduce(log_sum, lapply(model_mixtures(model), function(part) {
    drop(direct_sums(part, model$centre, model$H, points, 0L, run, log = TRUE))
  }))
}

#' A sum of Gaussians or its derivatives, with the mass beyond the edges folded back
#' @param points Rows, or a grid from choose_grid().
#' @return A matrix with a row for each point, and the attributes of model_sums().
#' @noRd
folded_sums <- function(model, points, order, run, data = NULL) {
  if (!has_edges(model$domain)) {
    return(model_sums(model, points, order, run, data) / model$weight)
  }
  reach <- fold_reach * sqrt(variances_of(model$H))
  fewer_rows <- is.null(model$spread) && row_count(model$rows$x) < point_count(points)
  sums <- if (fewer_rows) {
    sums_over_images(model, points, order, run, reach)
  } else {
    sums_at_images(model, points, order, run, reach, data)
  }
  sums / model$weight
}

sums_at_images <- function(model, points, order, run, reach, data) {
  images <- images_of(as_rows(points), model$domain, reach)
  values <- matrix(0, point_count(points), choose(nrow(model$H) + order - 1, order))
  if (length(images$of) == 0) {
    return(values)
  }
  sums <- model_sums(model, images$x, order, run, data)
  signs <- if (order == 0) {
    1
  } else {
    (-1)^tcrossprod(images$flipped, multi_indices(nrow(model$H), order)$exponents)
  }
  values[images$of[!images$moved], ] <- rowsum(sums * signs, images$of, reorder = FALSE)
  structure(values, engine = attr(sums, "engine"), whole = attr(sums, "whole"))
}

# The same from the rows' images. A mirrored row takes its kernel's tilt with it.
sums_over_images <- function(model, points, order, run, reach) {
  domain <- model$domain
  if (length(periodic_columns(domain)) > 0) points <- wrap_rows(domain, as_rows(points))
  images <- images_of(model$rows$x, domain, reach)
  signs <- (1 - 2 * images$flipped) * (1 - 2 * images$flipped[, 1]) # all at once change no tilt
  tilts <- if (all(model$H == diagonal_part(model$H))) 1 else group_rows(signs)
  sums <- lapply(split(seq_along(images$of), tilts), function(own) {
    model$H <- model$H * tcrossprod(signs[own[1], ])
    model$rows <- list(x = images$x[own, , drop = FALSE], w = model$rows$w[images$of[own]])
    model_sums(model, points, order, run)
  })
  whole <- all(vapply(sums, function(own) isTRUE(attr(own, "whole")), NA))
  structure(Reduce(`+`, sums) * within_bounds(as_rows(points), domain), whole = whole)
}

folded_log_sums <- function(model, points, run) {
  if (!has_edges(model$domain)) {
    return(model_log_sums(model, points, run) - log(model$weight))
  }
  reach <- pmax(fold_reach * sqrt(variances_of(model$H)), model$domain$period / 2, na.rm = TRUE)
  images <- images_of(points, model$domain, reach)
  top <- rep(-Inf, row_count(points))
  if (length(images$of) == 0) {
    return(top)
  }
  logs <- model_log_sums(model, images$x, run)
  rising <- order(logs)
  top[images$of[rising]] <- logs[rising]
  inside <- images$of[!images$moved]
  top[inside] <- top[inside] + log(
    c(rowsum(exp(logs - top[images$of]), images$of, reorder = FALSE))
  )
  top - log(model$weight)
}

# `data`, the model's rows as surveyed, serves a term that has them all.
sum_of_terms <- function(terms, points, order, run, data = NULL) {
  sums <- folded_sums(terms[[1]], points, order, run, if (length(terms) == 1) data)
  for (term in terms[-1]) sums <- sums + folded_sums(term, points, order, run)
  if (order == 0 && isTRUE(min(sums, Inf) < 0)) sums[sums < 0] <- 0
  if (length(terms) > 1) attr(sums, "whole") <- NULL
  sums
}

# The density in working coordinates, or its derivatives.
working_values <- function(model, points, order, run, data = NULL) {
  factors <- model_factors(model)
  values <- sum_of_terms(factors[[1]], points, order, run, data)
  if (length(factors) == 1) {
    values
  } else {
    `attr<-`(values * correction_at(model, points, run), "whole", NULL)
  }
}

# The density over that of the first factor, from which draws come.
correction_at <- function(model, points, run = model_run(model)) {
  if (length(model$factors) < 2) 1 else c(sum_of_terms(model$factors[[2]], points, 0L, run))
}

working_log_values <- function(model, points, run) {
  Reduce(`+`, lapply(model_factors(model), function(terms) {
    Reduce(log_sum, lapply(terms, folded_log_sums, points, run))
  }))
}

# The narrowest kernel that the estimate shows.
finest_kernel <- function(model) (model$finest %||% 1)^2 * model$H

# From values in working coordinates at these points.
in_data_units <- function(values, model, points) {
  if (length(transformed_columns(model$domain)) == 0) {
    return(values)
  }
  positive <- which(values > 0)
  values[positive] <- (values * exp(log_jacobian(model$domain, as_rows(points))))[positive]
  values
}

model_values <- function(model, points, order = 0L, run = model_run(model), data = NULL) {
  in_data_units(working_values(model, points, order, run, data), model, points)
}

model_run <- function(model) as.double(c(model$threads, interactive()))

#' @param choice Numbers in (0, 1), one for each draw, which choose the rows.
#' @param noise A matrix of standard normal numbers, with a row for each draw.
#' @return A matrix of points from the first factor, with the `lambda` of each one's kernel.
#' @noRd
model_draws <- function(model, choice, noise) {
  mixtures <- model_mixtures(model)
  weights <- lapply(mixtures, weights_of)
  total <- cumsum(unlist(weights))
  row <- findInterval(choice * total[length(total)], total[-length(total)]) + 1
  first <- cumsum(c(0, lengths(weights)))
  for (m in seq_along(mixtures)) {
    own <- which(row > first[m] & row <= first[m + 1])
    noise[own, ] <- take_rows(mixtures[[m]]$x, row[own] - first[m]) +
      noise[own, , drop = FALSE] %*% chol(mixtures[[m]]$H)
  }
  widths <- vapply(mixtures, function(mixture) sqrt(mixture$H[1] / model$H[1]), 0)
  structure(fold_inside(noise, model$domain), lambda = widths[findInterval(row - 1, first)])
}

# A fixed set of draws. Kronecker's sequence on the roots of primes covers the cube more evenly than
# random ones do.
even_draws <- function(model, count) {
  candidates <- 2:600
  primes <- Reduce(function(left, p) left[left == p | left %% p != 0], 2:24, candidates)
  cube <- outer(seq_len(count), sqrt(primes[seq_len(nrow(model$H))]))
  model_draws(model, (seq_len(count) - 0.5) / count, stats::qnorm(cube - floor(cube)))
}

# A plain estimate with its rows at hand. For data in parts they are the nodes that stand for those,
# and for a refined estimate, draws under a kernel too narrow to widen it much.
with_rows <- function(model) {
  if (!is.null(model$factors)) {
    x <- even_draws(model, 2^15)
    w <- pmax(correction_at(model, x), 1e-300) + double(nrow(x))
    model[c("rows", "H", "weight")] <- list(list(x = x, w = w), model$H / 6, sum(w))
  } else if (!is.null(model$spread)) {
    mixtures <- model_mixtures(model)
    model[c("rows", "H", "engine")] <- list(bind_parts(mixtures), mixtures[[1]]$H, "auto")
  }
  model[c("spread", "sample", "factors", "lambda", "finest")] <- NULL
  model
}

with_tol <- function(model, tol) {
  model$tol <- tol
  if (!is.null(model$factors)) model$factors <- lapply(model$factors, lapply, with_tol, tol)
  model
}
