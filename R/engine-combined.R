# Pair sums on a domain with edges, or over dependent rows, as signed sums of plain ones.
#
# With X the rows and I their images, the sum from X to X and I is that over the pairs of X + I / 2
# that hold a row of X. A grid has only all pairs, so there it is the sum within X + I / 2 less that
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

image_part <- function(part, images) list(x = images$x, w = weights_of(part)[images$of] / 2)

planned_member <- function(store, band, plan = choose_engine(store, band), factor = 1) {
  list(factor = factor, store = store, engine = prepare_planned(store, band, plan))
}

# These members' edges cancel, and hold far more than the diagonal, so each needs more digits.
signed_member <- function(part, sign, store, band) {
  data <- store$data
  store$data <- data_from_rows(part, data$names, data$run)
  store$accuracy <- store$accuracy * min(1, 10 * sqrt(data$diagonal))
  store$control$strict <- TRUE
  planned_member(store, band, factor = sign * (store$data$weight[1] / data$weight[1])^2)
}

# The mean over the rows of the sum over each one's own images.
own_member <- function(store, images, reach) {
  part <- store$data$part
  lags <- take_rows(part$x, images$of) - images$x
  near <- which(colSums(abs(t(lags)) > reach) == 0)
  listed <- c(spaced_rows(cbind(near), most_own_images))
  weights <- weights_of(part)[images$of[listed]]^2 / store$data$weight[2]
  listed_member(lags[listed, , drop = FALSE], weights * length(near) / length(listed), 1, store)
}

#' @param plan From choose_engine(), for the rows alone.
#' @return A list: the `members` of the sum over pairs, and those of the mean over a row's `own`
#'   images. Either may hold NULLs.
#' @noRd
image_members <- function(store, band, reach, plan) {
  data <- store$data
  found <- if (has_edges(data$domain)) images_of(data$part$x, data$domain, reach)
  store <- as_member(store)
  if (!any(found$moved)) {
    return(list(members = list(planned_member(store, band, plan))))
  }
  images <- list(x = found$x[found$moved, , drop = FALSE], of = found$of[found$moved])
  members <- if (isTRUE(plan$kind$takes_images)) {
    store$data$images <- images
    list(planned_member(store, band, plan))
  } else {
    halves <- image_part(data$part, images)
    list(
      signed_member(bind_parts(list(data$part, halves)), 1, store, band),
      if (length(images$of) > 1) signed_member(halves, -1, store, band)
    )
  }
  own <- own_member(store, images, reach)
  taken_out <- if (!is.null(own)) with_field(own, "factor", -data$weight[2] / data$weight[1]^2)
  list(own = list(own), members = c(members, list(taken_out)))
}

# By the series, or by listing the images, whichever costs less.
edge_members <- function(store, band, reach) {
  data <- store$data
  count <- if (has_edges(data$domain)) image_count(data, reach) else 0
  series <- if (count > 0) plan_spectral(store, band, function(...) plan_series(..., reach))
  listing <- 2 * planning_cost + 200 * (data$n + data$d * count)
  if (isTRUE(series$cost < listing)) {
    return(series_members(store, series, reach))
  }
  # A sample grows only with the near pairs, of which the images add about as many again.
  plan <- choose_engine(as_member(store), band, function(kind) {
    growth <- (1 + count / data$n) * if (count == 0 || isTRUE(kind$takes_images)) 1 else 2
    if (is.null(kind$replicate)) growth else min(growth, 2)
  })
  if (isTRUE(series$cost < listing + plan$dearer * plan$cost)) {
    return(series_members(store, series, reach))
  }
  check_limit(
    if (count > 8 * data$n) count else 0, "images",
    "The rows would have %s images in their bounds and periods",
    "Give `bounds` for fewer columns; or select without them, and pass that `H` to kde_fft()."
  )
  image_members(store, band, reach, plan)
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
