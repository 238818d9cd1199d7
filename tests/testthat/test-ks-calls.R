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

test_that("the arguments are ks's, in its order", {
  skip_if_not_installed("ks", "1.15.0")
  for (name in intersect(getNamespaceExports("kernband"), getNamespaceExports("ks"))) {
    theirs <- names(formals(getExportedValue("ks", name)))
    if (!identical(theirs, "...")) expect_identical(names(formals(name)), theirs, label = name)
  }
})

test_that("a caller may pass on an argument that it was not given", {
  x <- normal_rows(40)
  passing <- function(absent) {
    list(Hscv(x, pilot = absent), hpi(x[, 1], bgridsize = absent), Qr(x, absent, diag(2)))
  }
  expect_identical(passing(), passing(NULL))
})

test_that("a derivative of order 0 has its own class, and serves as a density", {
  x <- normal_rows(40)
  fit <- kdde(x, diag(2))
  expect_s3_class(fit, c("kernband_ks", "kdde"), exact = TRUE)
  expect_identical(contourSizes(fit), contourSizes(kde(x, diag(2))))
  expect_relative(dkde(x, fit), plain_density(x, x, diag(2)), 1e-4)
  skip_if_not_installed("ks")
  expect_relative(ks::contourLevels(fit, cont = 50), contourLevels(fit, cont = 50), 0.01)
})

test_that("levels and sizes take ks's arguments and classes", {
  fit <- kdde(normal_rows(40), diag(2), deriv.order = 1)
  expect_identical(
    contourLevels(fit, , 50, TRUE, 2), contourLevels(fit, cont = 50, which.deriv.ind = 2)
  )
  expect_length(contourLevels(kde(precip), cont = numeric()), 0)
  for (prob in c(25, 0.25)) expect_equal(contourLevels(kcde(precip), prob), c("25%" = 0.25))
  skip_if_not_installed("ks")
  slope <- ks::kdde(precip, deriv.order = 1)
  expect_equal(contourSizes(slope, 0.001), ks::contourSizes(slope, 0.001))
  histogram <- ks::histde(as.matrix(faithful))
  expect_equal(contourSizes(histogram, cont = 75), ks::contourSizes(histogram, cont = 75))
  skip_if_not_installed("ks", "1.15.0")
  expect_identical(contourLevels(histogram, cont = 25), ks::contourLevels(histogram, cont = 25))
})

test_that("grids, kernels and indices take ks's edge values", {
  x <- normal_rows(40, 5)
  fit <- kde(x, diag(5), gridsize = 3)
  expect_relative(c(fit$estimate), plain_density(expand.grid(fit$eval.points), x, diag(5)), 1e-4)
  x <- x[, 1:2]
  expect_identical(hpi(x[, 1], bgridsize = c(99, 99)), hpi(x[, 1], bgridsize = 99))
  lumpy <- lumpy_rows(60, seed = 8)
  expect_equal(det(Hlscv(lumpy, deriv.order = 2)), det(Hns(lumpy, 2)) / 4)
  expect_lt(det(Hlscv(lumpy, deriv.order = 2, trunc = Inf)), det(Hns(lumpy, 2)) / 8)
  skip_if_not_installed("ks")
  agrees <- function(name, ..., fields = TRUE) {
    theirs <- getExportedValue("ks", name)(...)
    expect_equal(do.call(name, list(...))[fields], theirs[fields], label = name)
  }
  agrees("binning", x[, 1], h = 0)
  agrees("binning", x, diag(0:1))
  agrees("binning", x, h = c(0.5, 1))
  agrees("Qr", x, c(0, 1), diag(2))
  agrees("kdde", x[, 1], h = 1, deriv.order = 2, fields = "eval.points")
  agrees("kde", x, diag(2), binned = TRUE, fields = "gridtype")
  agrees("kde", x[, 1, drop = FALSE], h = 1, fields = "x")
  skip_if_not_installed("mclust")
  expect_identical(Hnm(x, G = 1, subset.ind = -(1:9)), Hnm(x, G = 1, subset.ind = 1:40 > 9))
})

test_that("plots take ks's arguments in its order, with its defaults and palettes", {
  x <- normal_rows(40)
  fit <- kde(x, diag(2))
  slopes <- kdde(x, diag(2), deriv.order = 1)
  expect_identical(drawn_calls(plot(kde(precip), "a", "b"), "C_title")[[1]][3:4], list("a", "b"))
  expect_identical(
    drawn_calls(plot(slopes, 2, 50), "C_contour"),
    drawn_calls(plot(slopes, cont = 50, which.deriv.ind = 2), "C_contour")
  )
  expect_length(drawn_calls(plot(kcde(x, diag(2), gridsize = 9), d = 2), "C_persp"), 1)
  colours <- function(primitive, ...) {
    drawn <- drawn_calls(plot(fit, ..., col.fun = grDevices::rainbow), primitive)[[1]]
    unlist(Filter(is.character, drawn))
  }
  expect_identical(colours("C_filledcontour", "filled.contour"), c("transparent", rainbow(3)))
  expect_true(all(rainbow(3) %in% colours("C_contour")))
})

test_that("more than three columns are drawn as marginals", {
  withr::local_pdf(NULL)
  for (d in 4:5) expect_silent(plot(kde(normal_rows(40, d), diag(d), gridsize = 3)))
})
