# The values of an estimate under ks's names, from the package's own model.

# The model, as one or two: negative weights make a second, which is taken away. `w` may be NULL.
ks_models <- function(data, H, w, verbose = FALSE) {
  control <- check_control(kernband_control(), 1e-4)
  run <- as.double(c(control$threads, verbose || interactive()))
  equal <- all(w == w[1])
  lapply(if (equal || min(w) >= 0) 1 else c(1, -1), function(sign) {
    rows <- if (equal) data$part else list(x = data$part$x, w = pmax(sign * w, 0))
    own <- if (equal) data else data_like(data, rows)
    list(
      model = new_model(own, H, control, copy = FALSE), data = own, run = run,
      share = if (equal) 1 else sign * sum(rows$w) / length(w)
    )
  })
}

#' @param points Rows in the data's units, or a result of ks_axes().
#' @param tail NULL for a density, or which distribution function.
#' @return A matrix with a row for each point.
#' @noRd
ks_values <- function(models, points, order = 0L, tail = NULL) {
  domain <- models[[1]]$model$domain
  regular <- is_grid(points) && is.null(domain) && all(points$types == "linear") &&
    all(points$limits[1, ] < points$limits[2, ])
  Reduce(`+`, lapply(models, function(own) {
    own$share * if (!is.null(tail)) {
      cbind(distribution_values(own, points, tail == "lower.tail"))
    } else if (regular) {
      model_values(own$model, points, order, own$run, own$data)
    } else {
      rows <- as_rows(points)
      columns <- choose(own$data$d + order - 1, order)
      at_finite_points(to_working(domain, rows), rows, columns, 0, function(points) {
        model_values(own$model, points, order, own$run, own$data)
      })
    }
  }))
}

#' @param columns NULL, or the data's records.
#' @noRd
ks_points <- function(points, d, what, columns = NULL) {
  if (is_measurement(points) && is.null(dim(points)) && d > 1 && length(points) == d) {
    points <- lapply(seq_len(d), function(k) points[k])
  }
  if (d == 1 && is.matrix(points)) dim(points) <- NULL
  read_points(points, list(d = d, columns = columns %||% rep(list(plain_column), d)), what)
}

# The estimate at the rows, or with `approx` at enough of them, and their weights.
ks_heights <- function(models, data, w, approx, order = 0L) {
  rows <- round(seq.int(1, data$n, length.out = if (approx) min(data$n, 2^15) else data$n))
  list(values = ks_values(models, take_rows(data$part$x, rows), order), w = pmax(w[rows], 0))
}

# R's default quantiles, with each height standing for its weight.
height_quantiles <- function(heights, prob) {
  rising <- order(heights$values)
  rising <- rising[heights$w[rising] > 0]
  w <- heights$w[rising]
  place <- cumsum(w) - w / 2 - w[1] / 2
  levels <- if (length(w) < 2) {
    rep(heights$values[rising[1]], length(prob))
  } else {
    stats::approx(place / place[length(w)], heights$values[rising], prob, ties = "ordered")$y
  }
  stats::setNames(levels, percent(prob))
}
