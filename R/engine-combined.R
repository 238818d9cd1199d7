# Pair sums on a domain with edges, or over dependent rows, as signed sums of plain ones. So no
# other engine knows of either.
#
# With X the rows and I their images, the sum from X to X and I is that within X + I / 2 less that
# within I / 2. Lists of lags then take out each row's own images, which belong to the diagonal, and
# the pairs that are near in a sequence.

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

# The members' edges cancel, and hold far more than the diagonal, so each needs more digits.
summed_member <- function(part, sign, store, band) {
  data <- store$data
  if (!is.null(part)) {
    store$data <- data_from_rows(part, data$names, data$run)
    store$accuracy <- store$accuracy * min(1, 10 * sqrt(data$diagonal))
  }
  store$data[c("domain", "near")] <- NULL
  store$cancels <- TRUE
  store$cache <- NULL
  factor <- sign * (store$data$weight[1] / data$weight[1])^2
  list(factor = factor, store = store, engine = prepare_engine(store, band))
}

image_members <- function(store, band, reach) {
  data <- store$data
  images <- if (has_edges(data$domain)) {
    check_folds(data$domain, reach, data$n / 8)
    images_of(data$part$x, data$domain, reach)
  }
  moved <- which(as.logical(images$moved))
  if (length(moved) == 0) {
    return(list(members = list(summed_member(NULL, 1, store, band))))
  }
  w <- weights_of(data$part)[images$of] / (1 + images$moved)
  listed <- moved[unique(round(seq(1, length(moved), length.out = most_own_images)))]
  own <- listed_member(
    take_rows(data$part$x, images$of[listed]) - images$x[listed, , drop = FALSE],
    (2 * w[listed] / data$weight[1])^2 * length(moved) / length(listed), 1, store
  )
  list(own = own, members = list(
    summed_member(list(x = images$x, w = w), 1, store, band),
    if (length(moved) > 1) {
      summed_member(take_part(list(x = images$x, w = w), moved), -1, store, band)
    },
    with_field(own, "factor", -1)
  ))
}

prepare_combined <- function(store, band) {
  data <- store$data
  reach <- image_headroom * image_reach(store, band)
  engine <- image_members(store, band, reach)
  if (!is.null(data$near)) {
    lags <- lags_of(data, data$near, reach)
    engine$members <- c(
      engine$members, list(listed_member(lags$x, data$near$weight[lags$of], -1, store))
    )
  }
  engine$members <- Filter(Negate(is.null), engine$members)
  engine$own$factor <- if (!is.null(engine$own)) data$weight[1]^2 / data$weight[2]
  as_combined(c(engine, list(reach = reach)))
}

# It takes the name, the error and the faults of its first member, and samples if any does.
as_combined <- function(engine) {
  engines <- lapply(engine$members, `[[`, "engine")
  first <- engines[[1]]
  samples <- vapply(engines, function(own) !is.null(own$kind$replicate), NA)
  sampled <- if (any(samples)) engines[[which(samples)[1]]]
  engine[c("error", "least_error")] <- list(sampled$error, sampled$least_error)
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
