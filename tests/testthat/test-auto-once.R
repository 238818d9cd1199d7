# How many selections the core makes while an expression is evaluated.
count_selections <- function(expression) {
  count <- 0
  add <- function(n) count <<- count + n
  tracers <- list(
    select_alone = bquote(.(add)(1)),
    select_together = bquote(.(add)(sum(lengths(selections) > 0)))
  )
  home <- asNamespace("kernband")
  withr::defer(suppressMessages(untrace(names(tracers), where = home)))
  for (name in names(tracers)) {
    suppressMessages(trace(name, tracers[[name]], print = FALSE, where = home))
  }
  force(expression)
  count
}

# The first class of each warning that an expression signals.
signalled_by <- function(expression) {
  classes <- character()
  hear <- function(condition) {
    classes <<- c(classes, class(condition)[1])
    invokeRestart("muffleWarning")
  }
  withCallingHandlers(expression, warning = hear)
  classes
}

skewed <- qlnorm(ppoints(300))

test_that("it reads partitions no more often than kde_fft()", {
  for (rows in c(100, 9000)) {
    reads <- 0
    parts <- partitions(1:2, function(i) {
      reads <<- reads + 1
      i * qexp(ppoints(rows))
    })
    fit <- kde_auto(parts)
    expect_equal(reads, 2 * fit$passes)
    expect_identical(fit$passes, kde_fft(parts)$passes)
  }
})

test_that("it transforms the rows once", {
  transformed <- 0
  counted <- list(inverse = exp, transform = function(x) {
    transformed <<- transformed + identical(x, skewed)
    log(x)
  })
  kde_auto(skewed, trans = counted)
  expect_equal(transformed, 1)
})

test_that("the estimate reuses a selection on the same rows and domain, and no other", {
  expect_equal(count_selections(kde_auto(skewed)), 1)
  expect_equal(count_selections(kde_auto(skewed, by = rep(1:10, 30))), 10)
  expect_equal(count_selections(kde_auto(sin(1:300), time = cumsum(skewed))), 1)
  many <- qnorm(ppoints(20000))
  expect_equal(count_selections(fit <- kde_auto(many)), 2)
  expect_identical(fit$H, eval(fit$call)$H)
  hours <- qnorm(ppoints(300), 0, 3) %% 24
  expect_equal(count_selections(fit <- kde_auto(hours, period = 24, limits = c(-12, 12))), 2)
  expect_identical(fit$estimate, eval(fit$call)$estimate)
})

test_that("each group gets its own selection, whatever the order of their sizes", {
  group <- rep(1:3, length.out = 300) + (1:300 %% 7 == 0)
  fits <- kde_auto(skewed * group, by = group)
  expect_identical(lapply(fits, `[[`, "H"), lapply(eval(fits[[1]]$call), `[[`, "H"))
})

test_that("each warning comes once", {
  few <- rep(1:3, 40)
  expect_identical(signalled_by(kde_auto(few, masses = NULL, step = NULL)), "kernband_ties")
  expect_identical(signalled_by(kde_auto(rivers)), character())
})

test_that("it warns of degrees only where a bare kernel keeps it in them", {
  skip_if_not_installed("sf")
  points <- sf::st_as_sf(quakes[1:200, c("long", "lat")], coords = 1:2, crs = 4326)
  expect_false("kernband_longlat" %in% signalled_by(kde_auto(points)))
  expect_false("kernband_longlat" %in% signalled_by(kde_auto(points, crs = NULL)))
  expect_equal(sum(signalled_by(kde_auto(points, h = 1)) == "kernband_longlat"), 1)
})

test_that("transformations that would leave no density are dropped", {
  x <- cbind(a = skewed, b = skewed^2)
  expect_error(kde_fft(x, trans = "log"), class = "kernband_collinear")
  fit <- suppressWarnings(kde_auto(x), classes = "kernband_warning")
  expect_null(fit$call$trans)
  expect_gte(min(simulate(fit, 1000, seed = 1)), 0)
})

test_that("it chooses nothing that the table of refusals rules out", {
  expect_identical(kde_auto(skewed, debias = TRUE)$call$trans, "log")
  pairs <- refused_pairs
  withr::defer(utils::assignInNamespace("refused_pairs", pairs, "kernband"))
  utils::assignInNamespace("refused_pairs", Map(c, pairs, c("trans", "debias", "")), "kernband")
  expect_error(kde_fft(skewed, debias = TRUE, trans = "log"), class = "kernband_unsupported")
  expect_null(kde_auto(skewed, debias = TRUE)$call$trans)
})

test_that("for a derivative it chooses only `bounds` and `adapt`", {
  for (x in list(skewed, qexp(ppoints(1000)))) {
    chosen <- names(kde_auto(x, deriv = 1)$call)
    expect_identical(setdiff(chosen, c("", "deriv", "adapt")), "bounds")
  }
})
