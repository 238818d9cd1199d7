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
  pair <- list(kernel = S, summand = summand, diagonal = TRUE)
  grid <- new_grid(column_ranges(x), c(3, 4))
  edged <- list(support = grid$limits)
  rings <- list(box_ring(grid$limits))
  windowed <- with_field(sums, "window", rings)
  handle <- .Call(ffi_new_handle, NULL)

  # A density with a callback, whose handle is filled under torture.
  halved <- list(transform = function(x) x / 2, inverse = function(u) 2 * u)
  fit <- kde_fft(x, S, trans = list(halved, NA), adapt = TRUE, debias = TRUE, gridsize = 3)
  density <- for_core(fit$density, one_thread)
  domain <- fit_domain(fit)
  column <- list(domain = domain, k = 1, transformation = transformation(domain, 1))
  plain <- for_core(without_handle(kde_fft(x, S, gridsize = 3)$density), one_thread)
  line <- for_core(kde_fft(x[, 1], h = 1, gridsize = 3)$density, one_thread)
  stepped <- for_core(kde_fft(round(2 * x[, 1]), step = 1, gridsize = 3)$density, one_thread)
  question <- list(
    points = x, at_rows = FALSE, order = 0L, working = FALSE, precision = 0.1, spared = 0,
    leaving = new_leaving(1:40, window = 2), extends = FALSE, repeats = FALSE
  )
  shared <- list2env(list(density = fit$density, grid = fit$nodes, deriv = 0L))
  unread <- list(9, list(shared = shared, component = 1), TRUE)

  tiered <- c(qnorm(ppoints(100)), qnorm(ppoints(40), 9, 0.02))
  parts <- sums_of(partitions(2:3, function(i) qnorm((seq_len(9000) * sqrt(i)) %% 1)), "spectral")
  spread <- list(kernel = diag(1), summand = 0L, points = 9)
  none_yet <- list(allowed = 1, findings = list())
  pass <- .Call(ffi_spread, parts, spread, none_yet)$pass

  pair_means <- lapply(c("exact", "spectral", "binned", "subset"), function(engine) {
    list(ffi_pair_mean, sums_of(x, engine), pair, NULL)
  })
  c(pair_means, list(
    list(ffi_select, sums, asked, NULL),
    list(ffi_select, collinear$sums, asked, NULL), # a fault
    list(ffi_select_each, list(task, collinear, task), c(2, 0)),
    list(ffi_data_values, transformation_of_text("log"), rows$w),
    list(ffi_log_slopes, column, rows$w),
    list(ffi_new_density_handle, NULL),
    list(ffi_fit_widths, plain, list(exponent = 0.5, reach = TRUE)),
    list(ffi_fit_heights, plain),
    list(ffi_fit_mass, density),
    list(ffi_kernel_sizes, density),
    list(ffi_mixture_rows, plain),
    list(ffi_density_at, density, question),
    list(ffi_density_engine, plain, grid, 0L),
    list(ffi_mass_in_box, density, c(grid$limits)),
    list(ffi_density_quantiles, line, c(0.2, 0.7)),
    list(ffi_ends_of_roundings, line, c(0.2, 0.7)),
    list(ffi_density_shares, line, c(0.2, 0.7), c(0.2, 0.7)),
    list(ffi_density_means, line),
    list(ffi_orthant_masses, plain, list(c(0, 1), 0.5), list(crossed = TRUE, lower = TRUE)),
    list(ffi_regions, plain, c(0.5, 0.9), FALSE),
    list(ffi_outline, plain, 0.05, c(whole_space(2))),
    list(ffi_outline_of_matrix, 2 * diag(3)),
    list(ffi_random_draws, density, 5),
    list(ffi_even_draws, density, 5, TRUE),
    list(ffi_lazy_array, unread, c(3L, 3L)),
    list(ffi_kernel_peak, S),
    list(ffi_axis_widths, S),
    list(ffi_weighted_quantile, x[, 1], rows$w, 0.3),
    list(ffi_select, windowed, asked, NULL),
    list(ffi_in_window, rings, x + 1),
    list(ffi_onto_border, rings, x + 1, c(100, 100)),
    list(ffi_coordinates, list(1:2, c(3, 4, 5)), 3L),
    list(ffi_mean_direction, list(x = x), one_thread),
    list(ffi_disc_of_degrees, list(x = x), 1, one_thread),
    list(ffi_share_in_window, rings, x, list(kernel = S, run = one_thread)),
    list(ffi_cover, rings, grid, 1L),
    list(ffi_shares_of_time, rows$w),
    list(ffi_cells, weighted, list(kernel = S, widths = rep(1:2, 20) / 2, on_sphere = FALSE)),
    list(ffi_permute, weighted, list(
      on_sphere = FALSE,
      kernel = S, cell = 0:39 %/% 2L, group = rep(0:1, 20), groups = 2,
      roughness = rep(0.5, 20), prior = 0.1, permutations = 20, seed = c(0.1, 0.2)
    )),
    list(ffi_flip_stretches, weighted, list(
      on_sphere = FALSE,
      kernel = S, cell = 0:39 %/% 2L, first_row = c(0L, 15L, 40L), groups = 2, shares = c(0.4, 0.6),
      widening = c(1, 2), stretches = 5, dispersion = rep(0.5, 20), permutations = 20,
      seed = c(0.1, 0.2)
    )),
    list(ffi_contrasts, rows$w, rev(rows$w)),
    list(ffi_weigh_slopes, sums, c(edged, list(kernel = S, n = 40, window = 2))),
    list(ffi_misfit, c(-Inf, 0, 1, 3, 4), c(0.1, 0.4, 0.3, 0.2), TRUE),
    list(ffi_common_step, x[, 1]),
    list(ffi_first_off_step, x[, 1], 0.2),
    list(ffi_mass_numbers, x[, 1], c(0.1, 0.5), c(0, 0.2)),
    list(ffi_fit_factors, stepped),
    list(ffi_filled, x[, 1], x[1:2, 1], 0.7),
    list(ffi_noise_round, c(1e-17, 0, 1), 0),
    list(ffi_point_masses, list(x = pmax(x[, 1], 0))),
    list(ffi_spacings, rows, TRUE),
    list(ffi_is_tally, list(x = rows$w, w = rows$w)),
    list(ffi_tiers, sums_of(tiered), with_field(asked, "start", matrix(1e-4)), NULL),
    list(ffi_spread_quantiles, x[, 1], rows$w, c(0.5, 0, 1)),
    list(ffi_first_look, sums, asked, NULL),
    list(ffi_memory_of, `[[<-`(sums, c("sample", "chain"), 1L), asked, NULL),
    list(ffi_prepare_criterion, sums, list(handle = handle, request = asked), NULL),
    list(ffi_criterion_at, sums, list(handle = handle, H = S), NULL),
    list(ffi_free_handle, handle),
    list(ffi_new_handle, NULL),
    list(ffi_sums_at, sums, list(kernel = S, summand = 1L, grid = grid, log = 0), NULL),
    list(ffi_spread, parts, spread, none_yet),
    list(ffi_visit, pass, list(x = c(0, 1, 1e4)), one_thread),
    list(ffi_bin, sums, grid, NULL),
    list(ffi_watch, 0),
    list(ffi_shut_down, NULL),
    list(ffi_build_info, one_thread),
    list(ffi_use_simd, "none"),
    list(ffi_moments_of, list(x = list(x[, 1], x[, 2]), w = rows$w), one_thread),
    list(ffi_merge_moments, moments_of(rows), moments_of(rows)),
    list(ffi_subsample_rate, 1e6),
    list(ffi_draw_rows, 100, 0.2, 1),
    list(ffi_draw_by_weight, x, rows$w, 9),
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

is_kept_density <- function(argument) {
  is.list(argument) && all(c("handle", "mass") %in% names(argument))
}

registered <- names(getDLLRegisteredRoutines("kernband")$.Call)
stopifnot(setequal(vapply(calls, function(call) call[[1]]$name, ""), registered))
for (call in calls) {
  set.seed(1)
  calm <- do.call(.Call, call)
  set.seed(1)
  call <- lapply(call, function(one) if (is_kept_density(one)) package$with_handle(one) else one)
  gctorture(TRUE)
  tortured <- do.call(.Call, call)
  gctorture(FALSE)
  if (!identical(tortured, calm)) stop(call[[1]]$name, " changes under gctorture")
}
cat(length(registered), "entry points are sound under gctorture.\n")
