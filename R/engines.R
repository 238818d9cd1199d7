# An engine sums a function over all pairs of rows. Each kind is a list, in a file of its own:
#
#   name       its name in results, and in the list of src/sums/engine.h
#   columns    the name of its limit on d
#   plan       function(store, band): a list of its `cost`, and whatever `prepare` needs
#   prepare    function(store, band, plan): the list that C sums over, with the `frame` that sends
#              the data to its coordinates
#   covering   function(engine, store, band): the engine as it serves this band, or NULL if another
#              must be prepared
#   resolves   if it may fall short, function(engine, store, band): is it accurate enough there?
#   coarse     with `resolves`: the cause and the way out, for a warning
#   replicate  if it samples, function(engine, k): the engine with a further error like its own, for
#              each k another.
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
#' @return The engine that the user named, or else the cheapest: its `kind` and `plan`.
#' @noRd
choose_engine <- function(store, band) {
  kinds <- engine_kinds()
  if (store$control$engine != "auto") kinds <- kinds[store$control$engine]
  best <- NULL
  for (kind in kinds) {
    if (store$data$d > size_limits[[kind$columns]]) next
    plan <- kind$plan(store, band)
    if (is.null(best) || plan$cost < best$plan$cost) best <- list(kind = kind, plan = plan)
    if (best$plan$cost <= planning_cost) break
  }
  best
}

prepare_engine <- function(store, band) {
  if (is_combined(store$data)) {
    return(prepare_combined(store, band))
  }
  best <- choose_engine(store, band)
  c(best$kind$prepare(store, band, best$plan), list(kind = best$kind, run = store$data$run))
}

# What it costs to weigh another engine.
planning_cost <- 1e6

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
    compute(`[[<-`(store, "cache", list2env(list(engine = own))))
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
