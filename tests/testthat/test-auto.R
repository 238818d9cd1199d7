# The options that kde_auto() chose or was given.
options_of <- function(fit) lapply(as.list(fit$call)[-(1:2)], eval, baseenv())

even_sample <- function(quantiles, n = 1000, ...) quantiles(ppoints(n), ...)

test_that("the printed call gives the very same estimate", {
  withr::local_seed(1)
  w <- rexp(153)
  hours <- data.frame(hour = rnorm(200, 0, 3) %% 24, gap = rexp(200), id = rep(1:2, each = 100))
  unnamed <- cbind(rlnorm(100, 0, 2), rexp(100))
  fits <- list(
    kde_auto(islands), kde_auto(faithful), kde_auto(sunspot.year, serial = TRUE),
    kde_auto(airquality[1:3], weights = w, na.rm = TRUE),
    kde_auto(hours[1:2], period = c(hour = 24), serial = hours$id),
    kde_auto(unnamed, gridsize = 31),
    kde_auto(attenu[4:5], trans = c(dist = "sqrt"), bounds = list(dist = c(0, 400)))
  )
  for (fit in fits) {
    printed <- grep("^Call: ", capture.output(print(fit)), value = TRUE)
    expect_identical(eval(str2lang(sub("Call: ", "", printed)))$estimate, fit$estimate)
  }
  expect_identical(options_of(fits[[6]])$trans, c("log", NA))
  groups <- kde_auto(hours, by = "id", period = c(hour = 24))
  expect_output(print(groups), "Call: kde_fft.hours, .*by = \"id\"")
  expect_identical(eval(groups[[1]]$call)[[2]]$estimate, groups[[2]]$estimate)
  expect_identical(do.call(kde_auto, list(rivers, weights = 1:141 + 0))$call[[2]], quote(x))
  expect_null(kde_fft(rivers)$call)
})

test_that("it chooses what each known shape calls for, and no more", {
  domain_for <- function(x) {
    options <- options_of(kde_auto(x))
    options[names(options) %in% c("trans", "bounds", "cliffs", "edge")]
  }
  expect_length(domain_for(even_sample(qnorm)), 0)
  expect_length(domain_for(even_sample(qnorm, mean = 500, sd = 10)), 0)
  expect_length(domain_for(even_sample(qt, df = 3)), 0)
  expect_identical(domain_for(even_sample(qlnorm)), list(trans = "log"))
  expect_identical(domain_for(even_sample(qexp)), list(bounds = c(0, Inf), edge = "linear"))
  expect_identical(domain_for(-even_sample(qexp)), list(bounds = c(-Inf, 0), edge = "linear"))
  expect_identical(domain_for(18 + even_sample(qexp))$cliffs, c(18, Inf))
  expect_identical(domain_for(abs(even_sample(qnorm))), list(bounds = c(0, Inf)))
  expect_identical(
    domain_for(even_sample(qunif, min = 2, max = 5)), list(bounds = c(0, Inf), cliffs = c(2, 5))
  )
  expect_identical(domain_for(even_sample(qbeta, shape1 = 4, shape2 = 2))$bounds[2], 1)
  expect_identical(domain_for(swiss$Catholic)$bounds, c(0, 100))
  expect_length(domain_for(faithful), 0)
  expect_null(options_of(kde_auto(even_sample(qnorm)))$adapt)
  expect_true(options_of(kde_auto(even_sample(qcauchy, 100), trans = NULL))$adapt)
})

test_that("zeros and negative values get a transformation that follows their units", {
  counts <- floor(even_sample(qlnorm, meanlog = 2, sdlog = 2))
  for (x in list(counts, sinh(even_sample(qnorm, mean = 2, sd = 2.5)))) {
    fit <- suppressWarnings(kde_auto(x), classes = "kernband_ties")
    expect_match(options_of(fit)$trans, "^asinh")
    expect_identical(fit$bounds, if (min(x) == 0) cbind(c(0, Inf)))
    larger <- suppressWarnings(kde_auto(1000 * x), classes = "kernband_ties")
    expect_relative(1000 * predict(larger, 1000 * x), predict(fit, x), 0.01)
  }
})

test_that("it is nearer than the plain estimate to known densities", {
  withr::local_seed(2)
  at <- seq(0.005, 8, 0.01)
  for (law in list(c(rlnorm, dlnorm), c(rexp, dexp), c(\(n) rnorm(n, 4), \(x) dnorm(x, 4)))) {
    samples <- replicate(5, law[[1]](1000), FALSE)
    error <- function(estimate) {
      sum(vapply(samples, \(x) sum((predict(estimate(x), at) - law[[2]](at))^2), 0))
    }
    expect_lt(error(kde_auto), error(kde_fft) / 1.5)
  }
})

test_that("wild rows, the rows' order and the columns' do not change the choice", {
  x <- even_sample(qnorm, 400, mean = 20)
  expect_null(options_of(kde_auto(c(x, 999, 9999)))$trans)
  wild <- kde_auto(c(x, 9999), limits = c(15, 25))
  expect_relative(predict(wild, x), predict(kde_auto(x), x), 0.03)
  skewed <- even_sample(qlnorm, 400, sdlog = 1.5)
  expect_identical(options_of(kde_auto(c(skewed, 1e6)))$trans, "log")
  for (odd in c(0, -0.01)) {
    expect_relative(predict(kde_auto(c(skewed, odd)), 1:20), predict(kde_auto(skewed), 1:20), 0.08)
  }
  withr::local_seed(3)
  quake <- attenu[c("dist", "accel")]
  fit <- kde_auto(quake)
  expect_identical(options_of(fit)$trans[["dist"]], "log")
  expect_relative(predict(kde_auto(quake[sample(182), 2:1]), quake), predict(fit), 0.01)
})

test_that("a pile of rows at an end is not taken for a slope", {
  quiet <- function(x) suppressWarnings(kde_auto(x), classes = "kernband_ties")
  capped <- pmin(even_sample(qlnorm, 500), 3)
  expect_equal(median(quiet(capped)), median(capped), tolerance = 0.08)
  two <- quiet(rep(0:1, c(140, 60)))
  expect_equal(predict(two, 0:1), c(0.7, 0.3))
})

test_that("weights shape the choice, whatever their scale", {
  x <- seq(0.02, 60, 0.02)
  fit <- kde_auto(x, weights = dlnorm(x) * 1e-30)
  expect_identical(fit$call$trans, "log")
  expect_null(kde_auto(x)$call$trans)
})

test_that("what the user gives is kept, and nothing is chosen that it would not go with", {
  none <- kde_auto(rivers, trans = NULL, bounds = NULL, adapt = FALSE, debias = FALSE, adjust = 1)
  expect_identical(none$estimate, kde_fft(rivers)$estimate)
  some <- kde_auto(attenu[4:5], trans = c(accel = NA))
  expect_identical(some$density$schema$domain$trans, list("log", NULL))
  expect_identical(some$call$trans, quote(c(accel = NA, dist = "log")))
  open <- kde_auto(na.omit(airquality[1:2]), trans = NULL, bounds = list(Ozone = NULL))
  expect_identical(open$bounds[1, ], c(-Inf, 0))
  expect_identical(kde_auto(sunspot.year, edge = "reflect")$edge, "reflect")
  expect_identical(kde_auto(sunspot.year, bounds = c(-1, 300))$bounds, cbind(c(-1, 300)))
  expect_identical(c(kde_auto(rivers, h = 50)$H), 2500)
  selected <- bandwidth(rivers, trans = "log")
  expect_identical(c(kde_auto(rivers, selected)$H), c(selected$H))
  expect_null(kde_auto(precip, method = "pi")$call$adjust)
  expect_identical(kde_auto(rivers, deriv = 1)$deriv, 1L)
  expect_identical(kde_auto(rivers, control = kernband_control("binned"))$engine, "binned")
  expect_length(options_of(kde_auto(.Date(19000 + 100 * even_sample(qexp, 30)), adapt = FALSE)), 1)
  parts <- partitions(1:2, \(i) i + even_sample(qnorm, 9000))
  expect_identical(kde_auto(parts)$estimate, kde_fft(parts)$estimate)
})

test_that("it takes ten columns, few rows and few values, and leaves the seed alone", {
  withr::local_seed(4)
  x <- cbind(matrix(rnorm(1600), 200), rlnorm(200, 0, 2), rexp(200))
  seed <- .Random.seed
  fit <- kde_auto(x)
  expect_identical(.Random.seed, seed)
  expect_identical(options_of(fit)$trans[1:9], c(rep(NA, 8), "log"))
  expect_true(all(is.finite(predict(fit, log = TRUE))))
  for (few in list(1:2, c(0, 1, 5), rep(0:1, 50), c(double(99), 1), rep(1:3, c(90, 5, 5)))) {
    fit <- suppressWarnings(kde_auto(few), classes = "kernband_warning")
    expect_equal(summary(fit)$mass, 1, tolerance = 0.01)
  }
})

test_that("bad input gets kde_fft()'s errors, in the user's call", {
  expect_error(kde_auto(), "`x`", class = "kernband_bad_argument")
  expect_error(kde_auto(rep(1, 50)), class = "kernband_constant_column")
  expect_error(kde_auto(1), class = "kernband_too_few_rows")
  expect_error(kde_auto(cbind(rivers, 2 * rivers)), class = "kernband_collinear")
  expect_error(kde_auto(rivers, bounds = c(200, Inf)), "135", class = "kernband_bad_argument")
  expect_error(kde_auto(rivers, adapt = "yes"), "`adapt`", class = "kernband_bad_argument")
  error <- expect_error(kde_auto(rivers, colour = 1), "`colour`", class = "kernband_bad_argument")
  expect_identical(error$call[[1]], quote(kde_auto))
  expect_warning(kde_auto(precip, by = 1:70 > 1), class = "kernband_groups_left_out")
})

test_that("kde_fft()'s hints point to it, and its own results do not repeat them", {
  x <- even_sample(qlnorm, sdlog = 1.5)
  expect_output(print(kde_fft(x, limits = c(0, 50))), "Hint.*kde_auto")
  expect_null(kde_auto(x, trans = NULL, bounds = NULL, limits = c(0, 50))$bandwidth$hint)
})

test_that("geom_kde() can use it, on the plot's own scales", {
  skip_if_not_installed("ggplot2")
  plot <- ggplot2::ggplot(data.frame(rivers), ggplot2::aes(rivers)) + geom_kde(auto = TRUE)
  curve <- ggplot2::layer_data(plot)
  expect_relative(curve$density, predict(kde_auto(rivers), curve$x), 1e-3)
  expect_lt(max(curve$x), 1.05 * max(rivers))
  logged <- ggplot2::layer_data(plot + ggplot2::scale_x_log10())
  expect_relative(logged$density, predict(kde_auto(log10(rivers), trans = NA), logged$x), 1e-3)
  expect_error(geom_kde(auto = "yes"), "`auto`", class = "kernband_bad_argument")
})
