# Calls that ks accepts, from its manual and the packages that use it.

test_that("arguments that ks ignores are ignored with a warning", {
  x <- normal_rows(80)
  unused <- function(expression) {
    found <- with_warnings(expression)
    expect_identical(found$warnings, "kernband_unused_argument")
    found$value
  }
  expect_identical(unused(kde(x, h = 0.2))$H, Hpi(x))
  expect_equal(unused(kcde(x[, 1], 0.3))$h, hpi.kcde(x[, 1]))
  expect_equal(kcde(x[, 1], H = 0.09)$h, 0.3)
  fit <- kde(x[, 1])
  expect_identical(unused(predict(fit, x = 0, type = "response")), dkde(0, fit))
  expect_identical(kde(x, w = x[, 1] > 0)$estimate, kde(x, w = (x[, 1] > 0) + 0)$estimate)
  expect_named(kde(faithful)$eval.points, names(faithful))
})

test_that("contourLevels() is a generic, which passes on what is not ours", {
  contourLevels.own <- function(x, ...) "own"
  expect_identical(contourLevels(structure(1, class = "own")), "own")
  expect_error(contourLevels(faithful), class = "kernband_bad_argument")
  expect_equal(contourLevels(kcde(precip), cont = c(25, 60)), c("75%" = 0.75, "40%" = 0.4))
  one <- kde(matrix(0, 1, 2), diag(2), supp = 5)
  expect_equal(unname(contourLevels(one, cont = 50, approx = 2)), 0.5 / (2 * pi), tolerance = 0.01)
  skip_if_not_installed("ks")
  for (theirs in list(ks::kde(precip), ks::kda(iris[, 1], iris[, 5]))) {
    expect_identical(contourLevels(theirs, cont = 50), ks::contourLevels(theirs, cont = 50))
  }
})

test_that("derivatives with `positive` are those of the density", {
  x <- exp(normal_rows(40) / 2)
  at <- rbind(c(0.8, 1.1), c(2, 0.6))
  estimate <- function(order, points) {
    kdde(x, diag(2) / 9, deriv.order = order, positive = TRUE, eval.points = points)$estimate
  }
  slope <- function(order, k) {
    step <- 1e-5 * (col(at) == k)
    (estimate(order, at + step) - estimate(order, at - step)) / 2e-5
  }
  expect_relative(estimate(1, at), cbind(slope(0, 1), slope(0, 2)), 1e-4)
  expect_relative(estimate(2, at), cbind(slope(1, 1), slope(1, 2)), 1e-4)
})

test_that("arrows climb the density, and views in perspective are returned and added to", {
  peak <- kdde(matrix(0, 1, 2), diag(2), deriv.order = 1)
  for (downhill in c(FALSE, TRUE)) {
    arrows <- drawn_calls(plot(peak, display = "quiver", neg.grad = downhill), "C_arrows")[[1]]
    outward <- arrows[[1]] * (arrows[[3]] - arrows[[1]]) + arrows[[2]] * (arrows[[4]] - arrows[[2]])
    expect_identical(unique(outward > 0), downhill)
  }
  withr::local_pdf(NULL)
  expect_identical(dim(plot(kde(faithful), display = "persp")), c(4L, 4L))
  solid <- kde(normal_rows(40, 3), diag(3), gridsize = 15)
  expect_error(plot(solid, add = TRUE), "`add", class = "kernband_bad_argument")
  expect_identical(plot(solid, theta = 20), plot(solid, add = TRUE, display = "plot3D"))
  expect_warning(plot(kde(faithful), thin = 2), "`thin`", class = "kernband_unused_argument")
})
