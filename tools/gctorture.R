# Calls every entry point with a garbage collection at each allocation, and compares the results.
package <- asNamespace("kernband")

calls <- evalq(envir = new.env(parent = package), {
  x <- unname(round(scale(faithful)[1:40, ], 1))
  rows <- list(x = x, w = as.double(1:40))
  S <- diag(2) / 4
  summand <- eta_summand(1L, S, 1L, S)
  control <- check_control(kernband_control(gridsize = 9), 1e-3)
  sums_of <- function(x, engine = "auto") {
    data <- read_data(x, NULL, FALSE, one_thread, identity)
    new_sums(data$sample, data$schema, with_field(control, "engine", engine))
  }
  sums <- sums_of(x)
  weighted <- with_field(sums, "sample", sample_of_rows(list(x = x, w = 1:40 / 820)))
  asked <- core_request(new_request("scv", diagnose = TRUE), control, S)
  task <- list(sums = sums, asked = asked)
  collinear <- list(sums = sums_of(cbind(x[, 1], x[, 1])), asked = asked)
  terms <- list(new_term(sums$sample, S), new_term(sums$sample, 2 * S))
  pair <- list(kernel = S, summand = summand, diagonal = TRUE)
  grid <- new_grid(column_ranges(x), c(3, 4))
  edged <- list(support = grid$limits, plain = rep(0.1, 12), slope = 1, goes_on = TRUE)
  rings <- list(box_ring(grid$limits))
  windowed <- with_field(sums, "window", rings)
  handle <- .Call(ffi_new_handle, NULL)

  parts <- sums_of(partitions(2:3, function(i) qnorm((seq_len(9000) * sqrt(i)) %% 1)), "spectral")
  spread <- list(kernel = diag(1), summand = 0L, points = 9)
  none_yet <- list(allowed = 1, findings = list())
  pass <- .Call(ffi_spread, parts, spread, none_yet)$pass
  lattice <- list(layout = pass$settings, grids = make_pass(parts$sample, pass)$totals)

  pair_means <- lapply(c("exact", "spectral", "binned", "subset"), function(engine) {
    list(ffi_pair_mean, sums_of(x, engine), pair, NULL)
  })
  c(pair_means, list(
    list(ffi_select, sums, asked, NULL),
    list(ffi_select, collinear$sums, asked, NULL), # a fault
    list(ffi_select_each, list(task, collinear, task), c(2, 0)),
    list(ffi_terms_at, sums, new_query(grid, S, 0L), terms),
    list(ffi_edge_factors, sums, c(new_query(grid, S, 0L), edged), terms),
    list(ffi_edge_factors, windowed, c(new_query(grid, S, 0L), edged), terms),
    list(ffi_select, windowed, asked, NULL),
    list(ffi_in_window, rings, x + 1),
    list(ffi_share_in_window, rings, x, list(kernel = S, run = one_thread)),
    list(ffi_cover, rings, grid, 1L),
    list(ffi_shares_of_time, rows$w),
    list(ffi_cells, weighted, list(kernel = S, widths = rep(1:2, 20) / 2)),
    list(ffi_permute, weighted, list(
      kernel = S, cell = 0:39 %/% 2L, first_row = 0:40, group = rep(0:1, 20), groups = 2,
      roughness = rep(0.5, 20), prior = 0.1, permutations = 20, seed = c(0.1, 0.2)
    )),
    list(ffi_contrasts, rows$w, rev(rows$w)),
    list(ffi_weigh_slopes, sums, c(edged, list(kernel = S, n = 40, window = 2))),
    list(ffi_misfit, c(-Inf, 0, 1, 3, 4), c(0.1, 0.4, 0.3, 0.2)),
    list(ffi_spread_quantiles, x[, 1], rows$w, c(0.5, 0, 1)),
    list(ffi_levels_near, rows$w, rows$w, 100),
    list(ffi_tiles_holding, x),
    list(ffi_tile_nodes, diag(2), 2),
    list(ffi_outline, cbind(0, 0), 2, c(0, 0, 0, 0, 2, 0, 0, 0, 0)),
    list(ffi_outline, cbind(0, 0), 1, c(2, 0, 0, 0)), # it asks for more tiles
    list(ffi_first_look, sums, asked, NULL),
    list(ffi_memory_of, `[[<-`(sums, c("sample", "chain"), 1L), asked, NULL),
    list(ffi_prepare_criterion, sums, list(handle = handle, request = asked), NULL),
    list(ffi_criterion_at, sums, list(handle = handle, H = S), NULL),
    list(ffi_free_handle, handle),
    list(ffi_new_handle, NULL),
    list(ffi_sums_at, sums, list(kernel = S, summand = 1L, grid = grid, log = 0), NULL),
    list(ffi_terms_at, sums, query_of_terms(terms, x, 0L, new_leaving(1:40, window = 2)), terms),
    list(ffi_spread, parts, spread, none_yet),
    list(ffi_visit, pass, list(x = c(0, 1, 1e4)), one_thread),
    list(ffi_lattice_nodes, lattice, 18000),
    list(ffi_bin, sums, grid, NULL),
    list(ffi_watch, 0),
    list(ffi_shut_down, NULL),
    list(ffi_build_info, one_thread),
    list(ffi_use_simd, "none"),
    list(ffi_moments_of, list(x[, 1], x[, 2]), rows$w, one_thread),
    list(ffi_merge_moments, moments_of(rows), moments_of(rows)),
    list(ffi_subsample_rate, 1e6),
    list(ffi_draw_rows, 100, 0.2, 1),
    list(ffi_quantile, rows$w, 0.3),
    list(ffi_group_rows, round(x)),
    list(ffi_whitener, S),
    list(ffi_collinearity, S),
    list(ffi_multi_indices, 3, 2),
    list(ffi_eta, x, S, summand),
    list(ffi_fft, x, one_thread),
    list(ffi_convolve, x, diag(3), one_thread)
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
