# Pair sums on a domain with edges, or over dependent rows, as signed sums of plain ones. So no
# other engine knows of either.
#
# With X the rows and I their images, the sum from X to X and I is that within X + I / 2 less that
# within I / 2. Lists of lags then take out each row's own images, which belong to the diagonal, and
# the pairs that are near in a sequence. Where the images are many, engine-series.R takes them.

most_own_images <- 2e4
image_headroom <- 1.25 # in reach

is_combined <- function(data) has_edges(data$domain) || !is.null(data$near)

# How far the band's kernels reach along each column.
image_reach <- function(store, band) {
  radius <- tail_radius(max(band$order, store$work$order) + 2, tail_mass(store) / 10)
  radius * sqrt(variances_of(congruent(band$wide, band$W)))
}

listed_engine <- list(name = "listed", covering = function(engine, store, band) engine)

listed_member <- function(lags, weights, factor, store) {
  if (length(weights) > 0) {
    list(factor = factor, engine = list(
      kind = listed_engine, frame = diag(ncol(lags)), lags = lags, weights = weights,
      run = store$data$run
    ))
  }
}

as_member <- function(store) {
  store$data[c("domain", "near")] <- NULL
  store$cancels <- TRUE
  with_field(store, "cache", NULL)
}

# The members' edges cancel, and hold far more than the diagonal, so each needs more digits.
summed_member <- function(part, sign, store, band) {
  data <- store$data
  if (!is.null(part)) {
    store$data <- data_from_rows(part, data$names, data$run)
    store$accuracy <- store$accuracy * min(1, 10 * sqrt(data$diagonal))
  }
  store <- as_member(store)
  factor <- sign * (store$data$weight[1] / data$weight[1])^2
  list(factor = factor, store = store, engine = prepare_engine(store, band))
}

#' @return A list: the `members` of the sum over pairs, and those of the mean over a row's `own`
#'   images. Either may hold NULLs.
#' @noRd
image_members <- function(store, band, reach) {
  data <- store$data
  images <- if (has_edges(data$domain)) images_of(data$part$x, data$domain, reach)
  moved <- which(as.logical(images$moved))
  if (length(moved) == 0) {
    return(list(members = list(summed_member(NULL, 1, store, band))))
  }
  w <- weights_of(data$part)[images$of] / (1 + images$moved)
  listed <- moved[unique(round(seq(1, length(moved), length.out = most_own_images)))]
  own <- listed_member(
    take_rows(data$part$x, images$of[listed]) - images$x[listed, , drop = FALSE],
    (2 * w[listed])^2 / data$weight[2] * length(moved) / length(listed), 1, store
  )
  list(own = list(own), members = list(
    summed_member(list(x = images$x, w = w), 1, store, band),
    if (length(moved) > 1) {
      summed_member(take_part(list(x = images$x, w = w), moved), -1, store, band)
    },
    with_field(own, "factor", -data$diagonal)
  ))
}

# By the series, or by listing the images, whichever costs less.
edge_members <- function(store, band, reach) {
  data <- store$data
  count <- if (has_edges(data$domain)) image_count(data, reach) else 0
  if (count > 0) {
    series <- plan_spectral(store, band, function(...) plan_series(..., reach))
    if (series_wins(series$cost, store, band, count)) {
      return(series_members(store, series, reach))
    }
  }
  gridded <- data$d <= size_limits$grid_columns
  check_limit(
    if (count > 8 * data$n) count else 0, if (gridded) "nodes" else "images",
    "The rows would have %s images in their bounds and periods",
    "Give `bounds` for fewer columns; or select without them, and pass that `H` to kde_fft()."
  )
  image_members(store, band, reach)
}

# Each image is made and surveyed for two members, whose sums grow with the rows or with the pairs.
series_wins <- function(cost, store, band, count) {
  listing <- 2 * planning_cost + 200 * (store$data$n + 2 * count)
  cost < listing || (is.finite(cost) && {
    plain <- choose_engine(as_member(store), band)
    growth <- (1 + count / store$data$n)^if (plain$kind$name == "spectral") 1 else 2
    cost < listing + 2 * growth * plain$cost
  })
}

prepare_combined <- function(store, band) {
  data <- store$data
  reach <- image_headroom * image_reach(store, band)
  engine <- edge_members(store, band, reach)
  if (!is.null(data$near)) {
    lags <- lags_of(data, data$near, reach)
    engine$members <- c(
      engine$members, list(listed_member(lags$x, data$near$weight[lags$of], -1, store))
    )
  }
  engine <- lapply(engine, function(members) members[lengths(members) > 0])
  as_combined(c(engine, list(reach = reach)))
}

# It takes the name, the error and the faults of its first member, and samples if any does.
as_combined <- function(engine) {
  engines <- lapply(engine$members, `[[`, "engine")
  first <- engines[[1]]
  samples <- vapply(engines, function(own) !is.null(own$kind$replicate), NA)
  sampled <- if (any(samples)) engines[[which(samples)[1]]]
  engine[c("error", "least_error")] <- list((sampled %||% first)$error, sampled$least_error)
  engine$kind <- list(
    name = (sampled %||% first)$kind$name, covering = covering_combined,
    resolves = if (!is.null(first$kind$resolves)) {
      function(engine, store, band) first$kind$resolves(first, engine$members[[1]]$store, band)
    },
    replicate = if (any(samples)) {
      function(engine, k) {
        for (m in which(samples)) {
          engine$members[[m]]$engine <- engines[[m]]$kind$replicate(engines[[m]], k + 100 * m)
        }
        engine
      }
    }
  )
  engine
}

covering_combined <- function(engine, store, band) {
  if (has_edges(store$data$domain) && any(image_reach(store, band) > engine$reach)) {
    return(NULL)
  }
  for (m in seq_along(engine$members)) {
    member <- engine$members[[m]]
    covering <- member$engine$kind$covering(member$engine, member$store, band)
    if (is.null(covering)) {
      return(NULL)
    }
    engine$members[[m]]$engine <- covering
  }
  engine
}
