# For each term of the table, arguments of kde_fft() that use it. `fun` is another function to call,
# and `input` says what the rows come as.
uses_of_terms <- function() {
  box <- sf::st_bbox(c(xmin = -1e7, ymin = -1e7, xmax = 1e7, ymax = 1e7))
  bounds <- list(bounds = cbind(c(0, 50), c(-Inf, Inf)))
  list(
    bounds = bounds, selected_bounds = c(bounds, fun = bandwidth),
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
    not_planar = list(input = "one column"), parts = list(input = "parts"),
    large_parts = list(input = c("parts", "large"))
  )
}

call_with <- function(terms) {
  arguments <- do.call(c, unname(uses_of_terms()[terms]))
  input <- unlist(arguments[names(arguments) == "input"])
  x <- 20 + normal_rows(if ("large" %in% input) 17000 else 60, 2)
  x <- data.frame(a = round(x[, 1], 3), b = x[, 2])
  if ("one column" %in% input) x <- x[1]
  if ("points" %in% input) x <- sf::st_as_sf(x, coords = 1:2, crs = 4326)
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
  for (term in names(uses_of_terms())) expect_type(call_with(term), "list")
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
