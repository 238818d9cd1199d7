# For each term of the table, arguments of kde_fft() that use it. `fun` is another function to call,
# and `input` says what the rows come as.
uses_of_terms <- function() {
  box <- sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 50, ymax = 50))
  bounds <- list(bounds = cbind(c(0, 50), c(-Inf, Inf)))
  list(
    bounds = bounds, bounded_criterion = c(bounds, fun = criterion),
    edge = c(bounds, edge = "linear"), trans = list(trans = c("log", NA)),
    period = list(period = c(50, NA)), own_period = list(period = c(50, NA)),
    window = list(window = box), crs = list(crs = "auto", input = "points"),
    masses = list(masses = list(20, NA)), step = list(step = c(1e-3, NA)),
    cliffs = list(cliffs = cbind(c(10, 30), c(-Inf, Inf))), counts = list(counts = rep(1:2, 30)),
    adapt = list(adapt = TRUE), debias = list(debias = TRUE),
    deriv = list(deriv = 1), higher_deriv = list(deriv = 3),
    binned = list(control = kernband_control("binned")),
    binned_deriv = list(control = kernband_control("binned"), deriv = 1),
    serial = list(serial = TRUE), time = list(time = 1:60), by = list(by = rep(1:2, 30)),
    comparison = list(fun = compare_densities, by = rep(1:2, 30)),
    not_planar = list(input = "three columns"), parts = list(input = "parts"),
    sphere = list(crs = "sphere", input = "points"), oblong = list(adjust = 1:2),
    chains = list(input = "chains"), large_parts = list(input = c("parts", "large"))
  )
}

call_with <- function(terms) {
  arguments <- do.call(c, unname(uses_of_terms()[terms]))
  input <- unlist(arguments[names(arguments) == "input"])
  x <- 20 + normal_rows(if ("large" %in% input) 17000 else 60, 2)
  x <- data.frame(a = round(x[, 1], 3), b = x[, 2])
  if ("three columns" %in% input) x$c <- rev(x$b)
  if ("points" %in% input) x <- sf::st_as_sf(x, coords = seq_along(x), crs = 4326)
  if ("chains" %in% input) x$.chain <- 1
  if ("parts" %in% input) x <- partitions(list(x), identity)
  others <- arguments[!names(arguments) %in% c("fun", "input")]
  do.call(arguments[["fun"]] %||% kde_fft, c(list(x), others))
}

test_that("each pair in the table is refused, with its cause and its way out", {
  skip_if_not_installed("sf")
  for (row in refusals) {
    expect_identical(setdiff(c(row$options, row$obstacles), names(uses_of_terms())), character())
    for (option in row$options) {
      for (obstacle in row$obstacles) {
        error <- expect_error(call_with(c(option, obstacle)), class = "kernband_unsupported")
        expect_s3_class(error, "kernband_bad_argument")
        for (words in c(label_terms(c(option, obstacle)), row$way_out)) {
          expect_match(conditionMessage(error), words, fixed = TRUE)
        }
      }
    }
  }
})

test_that("no term is refused on its own", {
  skip_if_not_installed("sf")
  for (term in names(uses_of_terms())) expect_error(call_with(term), NA)
})

test_that("an option that has no effect is not refused", {
  binned <- kernband_control("binned")
  plain <- kde_fft(precip, deriv = 1, control = binned)
  idle <- kde_fft(precip, deriv = 1, control = binned, trans = NA, adapt = 0, edge = "linear")
  expect_identical(idle$estimate, plain$estimate)
})

test_that("a period rules out bounds and a transformation on its own column only", {
  hours <- c(eruptions = 6)
  error <- expect_error(
    kde_fft(faithful, period = hours, trans = c(eruptions = "log")), "`eruptions`",
    class = "kernband_unsupported"
  )
  expect_identical(error$column, "eruptions")
  expect_s3_class(kde_fft(faithful, period = hours, trans = c(waiting = "log")), "kernband_density")
})

test_that("every function that selects reads the table, before the parts if it can", {
  unread <- partitions(1:2, function(i) stop("A part was read."))
  for (f in list(kde_fft, kde_auto, bandwidth)) {
    expect_error(f(unread, serial = TRUE), "`serial`", class = "kernband_unsupported")
    expect_error(f(unread, time = "at"), "`time`", class = "kernband_unsupported")
  }
  parts <- partitions(1:2, \(i) qexp(ppoints(9000)) * i)
  expect_error(criterion(parts, serial = TRUE), "`serial`", class = "kernband_unsupported")
  expect_error(criterion(parts, bounds = c(0, Inf)), "`bounds`", class = "kernband_unsupported")
})

test_that("limits count all groups together", {
  x <- normal_rows(400)
  by <- rep(1:40, 10)
  for (f in list(kde_fft, kde_auto, compare_densities)) {
    expect_error(f(x, by = by, gridsize = 1000), "groups", class = "kernband_limit")
  }
  fits <- kde_fft(x, h = 1, by = by, gridsize = 2)
  expect_error(simulate(fits, 2e6), "160,000,000", class = "kernband_limit")
  expect_error(simulate(fits[[1]], 1e9), class = "kernband_limit")
  many <- kde_fft(normal_rows(1500), h = 1, by = 1:1500) # their values wait until they are read
  expect_relative(max(many[[7]]$estimate), 1 / (2 * pi), 1e-3)
  expect_error(as.data.frame(many), class = "kernband_limit")
})

test_that("one bad group does not stop the others", {
  by <- rep(c("fine", "huge", "two"), c(50, 50, 2))
  x <- normal_rows(102, 1) * ifelse(by == "huge", 1e145, 1)
  expect_warning(fits <- kde_fft(x, by = by, time = 1:102), "huge", class = "kernband_warning")
  expect_named(fits, c("fine", "two"))
  fits <- kde_fft(c(precip, 1), h = 3, by = rep(c("many", "one"), c(70, 1)))
  expect_warning(sizes <- contour_levels(fits, 0.5, conf = 0.9), class = "kernband_groups_left_out")
  expect_identical(as.character(sizes$group), "many")
})

test_that("slips in a call get an answer or a classed error", {
  for (f in c("kde_auto", "kde_fft")) {
    blank <- eval(str2lang(sprintf("%s(rivers, adapt = TRUE, )", f)))
    expect_identical(blank$H, match.fun(f)(rivers, adapt = TRUE)$H)
  }
  expect_error(kde_fft(rivers, trans = "log", limits = c(-5, 0)), class = "kernband_outside_domain")
  for (size in c(1e120, 1e-120)) {
    expect_error(kde_auto(normal_rows(100, 3) * size), class = "kernband_extreme_values")
  }
  nothing <- quietly(contour_levels(kde_fft(precip), 1e-300, calibrate = TRUE, conf = 0.9))
  expect_lt(nothing$size_lower, 1)
})
