# Each row's share, in the input's order.
shares_in <- function(fit) in_input_order(shares_of(sample_behind(fit$density)), fit)

range_of <- function(...) contour_levels(quietly(kde_fft(...)), 0.95)$size

track <- track_rows(1500)
uneven <- withr::with_seed(1, round(cumsum(rexp(1500)^2)))

test_that("rows cover the time about them, and a run shares what lies beside it", {
  plain_shares <- function(intervals) {
    if (length(intervals) == 0) {
      return(1)
    }
    cut <- which.max(intervals)
    sides <- list(intervals[seq_len(cut - 1)], intervals[-seq_len(cut)])
    unlist(lapply(sides, \(own) plain_shares(own) * (sum(own) + intervals[cut]))) /
      (sum(intervals) + intervals[cut])
  }
  intervals <- random_weights(60)^3
  expect_equal(.Call(ffi_shares_of_time, intervals), plain_shares(intervals))
  expect_equal(.Call(ffi_shares_of_time, rep(3, 9)), rep(0.1, 10))
  expect_identical(.Call(ffi_shares_of_time, double()), 1)
})

test_that("the input's order changes nothing, and results for each row keep it", {
  order <- withr::with_seed(1, sample(1500))
  w <- random_weights(1500)
  animal <- rep(c("a", "b"), 750)
  estimate <- function(rows, ...) {
    kde_fft(track[rows, ], time = uneven[rows], weights = w[rows], serial = animal[rows], ...)
  }
  sorted <- estimate(1:1500, adapt = TRUE)
  shuffled <- estimate(order, adapt = TRUE)
  expect_identical(
    shuffled[c("H", "estimate", "n_effective")], sorted[c("H", "estimate", "n_effective")]
  )
  expect_identical(contour_levels(shuffled, conf = 0.9), contour_levels(sorted, conf = 0.9))
  expect_identical(shuffled$lambda, sorted$lambda[order])
  expect_identical(predict(shuffled, loo = TRUE), predict(sorted, loo = TRUE)[order])
  expect_relative(predict(shuffled), predict(shuffled, track[order, ]), 1e-3)
  expect_identical(
    kde_auto(track[order, ], time = uneven[order])$estimate, kde_auto(track, time = uneven)$estimate
  )

  compared <- withr::with_seed(1, compare_densities(track[order, ], animal[order], time = order))
  expect_equal(predict(compared), predict(compared, track[order, ]), tolerance = 1e-3)
  own <- track[order, ][animal[order] == "b", ]
  expect_relative(predict(compared$fits$b), predict(compared$fits$b, own), 1e-3)
})

test_that("even times are `serial`, in any class, and a little jitter changes little", {
  wanted <- kde_fft(track, serial = TRUE)
  hours <- as.POSIXct("2024-03-30", "Europe/London") + 3600 * 1:1500
  for (time in list(1:1500, hours, as.POSIXlt(hours), .Date(1:1500), hours - hours[1])) {
    expect_equal(kde_fft(track, time = time)[c("H", "n_effective")], wanted[c("H", "n_effective")])
  }
  named <- kde_fft(data.frame(track, at = hours), time = "at")
  expect_equal(unname(named$H), wanted$H)
  jittered <- kde_fft(track, time = hours + 60 * random_weights(1500))
  expect_close(jittered$H, wanted$H, 0.05)
  expect_equal(jittered$n_effective, wanted$n_effective, tolerance = 0.1)
  expect_identical(bandwidth(track, time = uneven)$H, kde_fft(track, time = uneven)$H)
})

test_that("a burst weighs as its time, however many fixes it has", {
  x <- normal_rows(400)
  for (count in c(5, 60, 3000)) {
    burst <- 2 + normal_rows(count, seed = 2) / 100
    fit <- kde_fft(rbind(x, burst), time = c(3600 * 1:400, 3600 * 200.4 + seq(0, 600, len = count)))
    expect_lt(400 * sum(shares_in(fit)[-(1:400)]), 1.2)
    expect_close(fit$H, bandwidth(x)$H, 0.1)
  }
  # As long at each of two sites, at one of which fixes are 20 times as frequent.
  time <- c(1:600, 600 + 20 * 1:30)
  fit <- kde_fft(normal_rows(630) + 8 * (time > 600), time = time)
  expect_equal(sum(shares_in(fit)[time > 600]), 0.5, tolerance = 0.03)
})

test_that("thinning most of a track moves its range little", {
  kept <- c(1:600, seq(624, 3000, by = 24))
  moved <- vapply(1:6, function(seed) {
    x <- track_rows(3000, keep = 0.985, seed = seed)
    c(range_of(x[kept, ], time = kept), range_of(x[kept, ], serial = TRUE)) /
      range_of(x, serial = TRUE)
  }, double(2))
  expect_lt(mean(abs(moved[1, ] - 1)), 0.1)
  expect_gt(mean(abs(moved[2, ] - 1)), 2 * mean(abs(moved[1, ] - 1)))
})

test_that("gaps, a lone early fix, repeated rows and coarse times are ordinary", {
  wanted <- kde_fft(track, serial = TRUE)
  steps <- 1:1500
  gaps <- list(steps + 1e6 * (steps > 700), c(-1e9, steps[-1]), steps + 1e4 * (steps %/% 300))
  for (time in gaps) {
    fit <- kde_fft(track, time = time)
    expect_lt(max(shares_in(fit)) * 1500, 25)
    expect_equal(fit$n_effective, wanted$n_effective, tolerance = 0.15)
  }
  twice <- c(steps, 1:300)
  repeated <- kde_fft(track[twice, ], time = twice)
  expect_equal(c(rowsum(shares_in(repeated), twice)), rep(1 / 1500, 1500))
  expect_close(repeated$H, wanted$H, 0.05)
  expect_equal(
    range_of(track, time = steps %/% 10), range_of(track, serial = TRUE), tolerance = 0.03
  )
  expect_equal(kde_fft(track, time = rep(5, 1500))$H, kde_fft(track)$H, tolerance = 1e-3)
})

test_that("dependence is measured in time: the effective rows are those of the definition", {
  x <- track_rows(20000, d = 1, keep = 0.9)
  time <- withr::with_seed(1, sort(c(sample(20000, 1200), 5001:5800)))
  fit <- kde_fft(x[time, ], h = 0.4, time = time)
  overlap <- (1 + (1 - 0.9^abs(outer(time, time, `-`))) * var(c(x)) / 0.4^2)^-0.5
  far <- (1 + var(c(x)) / 0.4^2)^-0.5
  w <- shares_in(fit)
  expect_equal(fit$n_effective, (1 - far) / sum(outer(w, w) * (overlap - far)), tolerance = 0.12)

  memory <- memory_of_fit(fit)
  near <- abs(outer(sort(time), sort(time), `-`)) <= memory$window * memory$tick
  expect_identical(abs(outer(memory$places, memory$places, `-`)) <= memory$window, near)
})

test_that("tracks of one process on two schedules are not told apart", {
  sparse <- seq(1, 3000, by = 12)
  p <- vapply(1:12, function(seed) {
    x <- rbind(track_rows(3000, seed = seed), track_rows(3000, seed = 50 + seed)[sparse, ])
    withr::with_seed(seed, compare_densities(
      x, rep(1:2, c(3000, 250)), time = c(1:3000, sparse), permutations = 99, gridsize = 21
    ))$p.value
  }, 0)
  expect_lte(sum(p <= 0.05), 2)
  expect_true(mean(p) > 0.25 && mean(p) < 0.8)
})

test_that("bad times are refused by name, and missing ones can be dropped", {
  fixes <- data.frame(track, at = replace(uneven, 7, NA))
  expect_error(kde_fft(fixes, time = "at"), "`at`.*row 7", class = "kernband_missing_value")
  dropped <- kde_fft(fixes, time = "at", na.rm = TRUE)
  expect_identical(dropped$H, kde_fft(fixes[-7, ], time = "at")$H)
  expect_identical(dropped$n_dropped, 1)
  expect_error(kde_fft(track, time = replace(uneven, 3, Inf)), class = "kernband_infinite_value")
  expect_error(kde_fft(fixes, time = "when"), "`when`", class = "kernband_bad_argument")
  expect_error(kde_fft(track, time = 1:3), "1,500 rows", class = "kernband_bad_argument")
  expect_error(kde_fft(track, time = format(uneven)), "as.POSIXct", class = "kernband_bad_argument")
  expect_error(kde_fft(1:9, time = c(-1e308, 1e308, 1:7)), class = "kernband_extreme_values")
  expect_error(kde_fft(in_parts(track), time = "at"), class = "kernband_unsupported")
})
