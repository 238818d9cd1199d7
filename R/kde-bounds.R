# A known support. The mass that kernels put beyond a bound is folded back over it, so the estimate
# at a point is the sum of the plain estimate at the point's mirror images. That keeps the total at
# 1 for any H.

fold_reach <- 8 # standard deviations

check_bounds <- function(bounds, data) {
  bounds <- check_box(by_name(bounds, data$names), data$d, "bounds", infinite = TRUE)
  beyond <- rbind(data$range[1, ] < bounds[1, ], data$range[2, ] > bounds[2, ])
  if (any(beyond)) {
    at <- which(beyond)[1]
    k <- col(beyond)[at]
    abort(
      "bad_argument",
      sprintf(
        "Column %s reaches %g, outside its bound of %g.",
        column_label(data$names, k), data$range[at], bounds[at]
      ),
      "Widen `bounds` or drop those rows. To crop the picture, use `limits`.",
      fields = column_field(data$names, k)
    )
  }
  if (any(is.finite(bounds))) bounds
}

check_folds <- function(bounds, H, nodes) {
  folds <- 1 + 2 * fold_reach * sqrt(diag(H)) / (bounds[2, ] - bounds[1, ])
  check_limit(
    max(nodes, 1000) * prod(folds), "nodes",
    "A kernel this wide folds into `bounds` from %s points",
    "Use a narrower kernel, or a smaller grid."
  )
}

#' @param x A matrix of points. Those outside the bounds have no image.
#' @return A list: the images `x`; the point that each is `of`; a matrix, 1 where it is `flipped`.
#' @noRd
mirror_images <- function(x, bounds, H) {
  of <- which(colSums(t(x) < bounds[1, ] | t(x) > bounds[2, ]) == 0)
  x <- x[of, , drop = FALSE]
  flipped <- array(0, dim(x))
  for (k in which(colSums(is.finite(bounds)) > 0)) {
    ends <- bounds[, k]
    reach <- fold_reach * sqrt(H[k, k])
    maps <- reflections(ends, reach)
    found <- lapply(seq_len(nrow(maps)), function(m) {
      image <- maps[m, "shift"] + maps[m, "sign"] * x[, k]
      rows <- which(image >= ends[1] - reach & image <= ends[2] + reach)
      list(rows = rows, value = image[rows])
    })
    rows <- lapply(found, `[[`, "rows")
    signs <- rep(maps[, "sign"], lengths(rows))
    rows <- unlist(rows)
    of <- of[rows]
    x <- x[rows, , drop = FALSE]
    x[, k] <- unlist(lapply(found, `[[`, "value"))
    flipped <- flipped[rows, , drop = FALSE]
    flipped[, k] <- signs < 0
  }
  list(x = x, of = of, flipped = flipped)
}

# The maps u -> shift + sign u that give images. Two bounds reflect each other without end.
reflections <- function(ends, reach) {
  if (!all(is.finite(ends))) {
    return(cbind(shift = c(0, 2 * ends[is.finite(ends)]), sign = c(1, -1)))
  }
  period <- 2 * (ends[2] - ends[1])
  turns <- ceiling(reach / period)
  shifts <- period * (-turns:turns)
  cbind(shift = c(shifts, shifts + 2 * ends[1], max(shifts) + 2 * ends[2]), sign = c(
    rep(1, length(shifts)), rep(-1, length(shifts) + 1)
  ))
}

# The point inside the bounds of which each row is an image.
fold_inside <- function(x, bounds) {
  for (k in which(colSums(is.finite(bounds)) > 0)) {
    low <- bounds[1, k]
    high <- bounds[2, k]
    x[, k] <- if (!is.finite(high)) {
      low + abs(x[, k] - low)
    } else if (!is.finite(low)) {
      high - abs(high - x[, k])
    } else {
      pmax(low, high - abs((x[, k] - low) %% (2 * (high - low)) - (high - low)))
    }
  }
  x
}
