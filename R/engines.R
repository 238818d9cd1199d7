# An engine sums a function over all pairs of rows. Each kind is a list, in a file of its own:
#
#   name       its name in results, and in the list of src/sums/engine.h
#   columns    the name of its limit on d
#   plan       function(store, band): a plan for cheapest(), with whatever `prepare` needs
#   prepare    function(store, band, plan): the list that C sums over, with the `frame` that sends
#              the data to its coordinates
#   covering   function(engine, store, band): the engine as it serves this band, or NULL if another
#              must be prepared
#   resolves   if it may fall short, function(engine, store, band): is it accurate enough there?
#   coarse     with `resolves`: the cause and the way out, for a warning
#   replicate  if it samples, function(engine, k): the engine with a further error like its own, for
#              each k another
#   takes_images  TRUE if it also sums from the rows to the data's `images`.
#
# An engine that makes use of the store's `goal` has the field `error`, which it expects in H.
#
# A band is the kernels between a `narrow` and a `wide` one, each with an `order` of derivative, in
# the coordinates z = x W^-1. Costs are nanoseconds on one core of a recent processor. They are
# constants, not measurements, so that the same call takes the same engine on every machine.

engine_kinds <- function() {
  list(
    exact = exact_engine, spectral = spectral_engine, binned = binned_engine,
    subset = subset_engine
  )
}

#' @param store From new_store().
#' @param band From new_band().
#' @param dearer Function of a kind: the factor on its costs.
#' @return The engine that the user named, or else the cheapest: its plan, with its `kind`.
#' @noRd
choose_engine <- function(store, band, dearer = function(kind) 1) {
  kinds <- engine_kinds()
  if (store$control$engine != "auto") kinds <- kinds[store$control$engine]
  kinds <- kinds[store$data$d <= size_limits[vapply(kinds, `[[`, "", "columns")]]
  cheapest(kinds, function(kind) {
    plan <- kind$plan(store, band)
    if (!is.null(plan)) c(plan, list(kind = kind, dearer = dearer(kind)))
  })
}

# What it costs to weigh another way.
planning_cost <- 1e6

#' The plan that costs least
#'
#' Counting near pairs takes time itself. So a plan may first give only the `least` that it could
#' cost, and is then asked for the `rest` of its fields if that would win.
#' @param plan_for Function of one of the `options` that returns NULL, or a list with a `cost`,
#'   and perhaps a factor by which it is `dearer`.
#' @noRd
cheapest <- function(options, plan_for) {
  price <- function(plan) (plan[["cost"]] %||% plan[["least"]]) * plan$dearer %||% 1
  plans <- list()
  for (option in options) {
    plan <- plan_for(option)
    if (!is.null(plan[["cost"]]) && price(plan) <= planning_cost) {
      return(plan)
    }
    if (!is.null(plan)) plans[[length(plans) + 1]] <- plan
  }
  repeat {
    best <- which.min(vapply(plans, price, 0))
    plan <- plans[[best]]
    if (!is.null(plan[["cost"]])) {
      return(plan)
    }
    plans[[best]] <- c(plan$rest(), plan)
  }
}

prepare_engine <- function(store, band) {
  if (is_combined(store$data)) {
    return(prepare_combined(store, band))
  }
  prepare_planned(store, band, choose_engine(store, band))
}

prepare_planned <- function(store, band, plan) {
  c(plan$kind$prepare(store, band, plan), list(kind = plan$kind, run = store$data$run))
}

#' @param engine String: the name of a kind.
#' @param consequence String: the end of the sentence.
#' @noRd
warn_coarse_grid <- function(engine, consequence) {
  text <- engine_kinds()[[engine]]$coarse
  warn("coarse_grid", paste0(text[1], ", so ", consequence), text[2])
}

#' Repeats some work with further errors of the size that sampling the pairs has made
#' @param count Whole number: how often.
#' @param compute Function of a store.
#' @return A list of its results, or NULL if the store's engine does not sample.
#' @noRd
replicates_of <- function(store, count, compute) {
  engine <- store$cache$engine
  if (is.null(engine$kind$replicate)) {
    return(NULL)
  }
  lapply(seq_len(count), function(k) {
    own <- engine$kind$replicate(engine, k)
    own$kind$covering <- function(engine, store, band) engine
    compute(with_field(store, "cache", list2env(list(engine = own))))
  })
}

#' @param value Numbers: the result of `compute`, a function of a store.
#' @return NULL if the store's engine does not sample; else a standard error for each number.
#' @noRd
sampling_error <- function(store, value, compute) {
  size <- pmax(abs(value), .Machine$double.xmin) # keeps the squares in range
  squares <- replicates_of(store, 8, function(store) ((c(compute(store)) - value) / size)^2)
  if (is.null(squares)) {
    return(NULL)
  }
  if (store$control$strict) warn_tol_missed()
  size * sqrt(Reduce(`+`, squares) / length(squares))
}
