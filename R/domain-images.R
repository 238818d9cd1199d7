# A row's images: mirrored in each bound, or shifted by whole periods. The mass that kernels put
# beyond an edge comes back inside, so the estimate at a point is the sum of the plain estimate at
# the point's images. That keeps the total at 1 for any H. All is in working coordinates.

fold_reach <- 8 # standard deviations

has_edges <- function(domain) any(is.finite(domain$edges))

edged_columns <- function(domain) which(colSums(is.finite(domain$edges)) > 0)

within_bounds <- function(u, domain) {
  inside <- TRUE
  for (k in setdiff(edged_columns(domain), periodic_columns(domain))) {
    values <- column_of(u, k)
    inside <- inside & values >= domain$edges[1, k] & values <= domain$edges[2, k]
  }
  inside
}

wrap_rows <- function(domain, u) {
  map_columns(
    u, periodic_columns(domain), function(k, u) wrap(u, domain$edges[1, k], domain$period[k])
  )
}

check_folds <- function(domain, reach, points) {
  folds <- 1 + 2 * reach / (domain$edges[2, ] - domain$edges[1, ])
  check_limit(
    max(points, 1000) * prod(folds), "nodes",
    "A kernel this wide folds into the bounds or the period from %s points",
    "Use a narrower kernel, or a smaller grid."
  )
}

# About how many images the rows have within this reach of the edges, beside themselves.
image_count <- function(data, reach) {
  x <- spaced_rows(data$sample$x, 1001)
  each <- 1
  for (k in edged_columns(data$domain)) {
    ends <- data$domain$edges[, k]
    beyond <- pmax(reach[k] - abs(outer(x[, k], ends, `-`)), 0)
    each <- each * (1 + rowSums(pmax(beyond / diff(ends), beyond > 0)))
  }
  data$n * mean(each - 1)
}

#' @param u Rows. Those outside the bounds have no image.
#' @param reach For each column, how far beyond the edges images are wanted.
#' @return A list: the images `x`, which include the points; the point that each is `of`; whether it
#'   has `moved`; and a matrix, 1 where it is `flipped`.
#' @noRd
images_of <- function(u, domain, reach) {
  x <- take_rows(wrap_rows(domain, u))
  inside <- within_bounds(x, domain)
  of <- if (all(inside)) seq_len(nrow(x)) else which(inside)
  images <- list(x = x[of, , drop = FALSE], of = of, flipped = matrix(0L, length(of), ncol(x)))
  for (k in edged_columns(domain)) {
    images <- add_images(images, k, domain$edges[, k], domain$period[k], reach[k])
  }
  c(images, list(moved = seq_along(images$of) > length(of)))
}

add_images <- function(images, k, ends, period, reach) {
  maps <- if (is.na(period)) reflections(ends, reach) else shifts(period, reach)
  values <- images$x[, k]
  found <- lapply(seq_len(nrow(maps)), function(m) {
    from <- sort.int((ends + c(-reach, reach) - maps[m, "shift"]) * maps[m, "sign"])
    which(values >= from[1] & values <= from[2])
  })
  map <- rep.int(seq_len(nrow(maps)), lengths(found))
  rows <- unlist(found)
  added <- length(values) + seq_along(rows)
  rows <- c(seq_along(values), rows)
  images <- list(
    x = images$x[rows, , drop = FALSE], of = images$of[rows],
    flipped = images$flipped[rows, , drop = FALSE]
  )
  images$x[added, k] <- maps[map, 1] + maps[map, 2] * images$x[added, k]
  images$flipped[added, k] <- maps[map, 2] < 0
  images
}

shifts <- function(period, reach) {
  turns <- seq_len(ceiling(reach / period))
  cbind(shift = period * c(-turns, turns), sign = 1)
}

# The maps u -> shift + sign u that give other images. Two bounds reflect each other without end.
reflections <- function(ends, reach) {
  if (!all(is.finite(ends))) {
    return(cbind(shift = 2 * ends[is.finite(ends)], sign = -1))
  }
  direct <- shifts(2 * (ends[2] - ends[1]), reach)
  mirrored <- c(c(0, direct[, "shift"]) + 2 * ends[1], max(direct[, "shift"]) + 2 * ends[2])
  rbind(direct, cbind(shift = mirrored, sign = -1))
}

# The point inside the edges of which each row of a matrix is an image.
fold_inside <- function(u, domain) {
  for (k in seq_len(ncol(u))[has_edges(domain)]) {
    low <- domain$edges[1, k]
    high <- domain$edges[2, k]
    u[, k] <- if (!is.na(domain$period[k])) {
      wrap(u[, k], low, high - low)
    } else if (is.finite(high - low)) {
      pmax(low, high - abs((u[, k] - low) %% (2 * (high - low)) - (high - low)))
    } else if (is.finite(low)) {
      low + abs(u[, k] - low)
    } else if (is.finite(high)) {
      high - abs(high - u[, k])
    } else {
      u[, k]
    }
  }
  u
}
