# Calls every entry point with a garbage collection at each allocation, and compares the results.
package <- asNamespace("kernband")

calls <- evalq(envir = new.env(parent = package), {
  x <- unname(scale(faithful)[1:40, ])
  w <- as.double(1:40)
  run <- c(1, 0)
  S <- diag(2) / 4
  summand <- eta_summand(1L, diag(2), gradient = TRUE)
  control <- check_control(kernband_control(gridsize = 9), 1e-3)
  data <- read_data(x, w, FALSE, control, identity)
  tiling <- plan_density(data, S, 0L, 1e-3, 1)$tiling
  grids <- .Call(ffi_spread, x, w, tiling, run)$grids
  pair_sum <- function(engine) {
    control$engine <- engine
    store <- new_store(data, control, 1e-3, list(passes = 1, tables = 0, order = 2))
    sums <- view_sums(store, diag(2))
    cover(sums, S, S, 2)
    list(ffi_pair_sum, store$cache$engine, sums, S, summand)
  }
  exact <- pair_sum("exact")
  lscv <- list(
    terms = c(2, 0, 1, 0.03, 1, 0, -2, 0), G = S, summand = summand, sums = exact[[3]]
  )
  how <- list(origin = c(0, 0), cutoff = Inf, relative = 1, take_log = 0)
  design <- list(intensity = 0.1, cutoff = 20, groups = 2, leading = 9, room = 1e4)
  c(lapply(names(engine_kinds()), pair_sum), list(
    list(ffi_evaluate, lscv, exact[[2]], S),
    list(ffi_search_leg, lscv, exact[[2]], S, c(0, 0.01, 0.01, 3)),
    list(ffi_search_leg, function(H) c(sum((H - S)^2), 2 * (H - S)), NULL, 2 * S, c(1, 1, 0.1, 2)),
    list(ffi_draw_lags, x, w, c(0, 0), S, design, run),
    list(ffi_in_hash_order, x, w),
    list(ffi_mapped_range, x, c(0, 0), S),
    list(ffi_congruent, S, S),
    list(ffi_invert, S),
    list(ffi_map_eigenvalues, S, log),
    list(ffi_stamp, x, w, list(origin = c(-2, -2), frame = 8 * S, size = c(9L, 8L)), S, 20, run),
    list(ffi_watch, 0),
    list(ffi_shut_down, NULL),
    c(list(ffi_own_sum), exact[-1]),
    list(ffi_build_info, run),
    list(ffi_use_simd, "none"),
    list(ffi_summarise, list(x[, 1], x[, 2]), w, run),
    list(ffi_sample_rows, 100, 0.2, 1),
    list(ffi_quantile, w, 0.3),
    list(ffi_group_rows, round(x)),
    list(ffi_match_rows, x, x[1:3, ]),
    list(ffi_hash_rows, x),
    list(ffi_sketch_rows, x, w, 4),
    list(ffi_whitener, S),
    list(ffi_collinearity, S),
    list(ffi_eigenvalues, S, S),
    list(ffi_multi_indices, 3, 2),
    list(ffi_at_zero, S, 4),
    list(ffi_eta, x, S, eta_summand(1L, S, 1L, S)),
    list(ffi_block_order, x, c(0, 0), S),
    list(ffi_sums_at_points, x, w, x, S, 1, how, run),
    list(ffi_fft, x, run),
    list(ffi_bin, x, w, data$range, c(3L, 4L)),
    list(ffi_convolve, x, diag(3), run),
    list(ffi_spread, x * 3, w, tiling, run),
    list(ffi_power_spectrum, tiling, grids, x + 5, w, 9, 2 * data$weight, run),
    list(ffi_field_at, tiling, grids, 9 * diag(2), 9, 1, x, run)
  ))
})

registered <- names(getDLLRegisteredRoutines("kernband")$.Call)
stopifnot(setequal(vapply(calls, function(call) call[[1]]$name, ""), registered))
for (call in calls) {
  calm <- do.call(.Call, call)
  gctorture(TRUE)
  tortured <- do.call(.Call, call)
  gctorture(FALSE)
  if (!identical(tortured, calm)) stop(call[[1]]$name, " changes under gctorture")
}
cat(length(registered), "entry points are sound under gctorture.\n")
