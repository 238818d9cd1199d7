test_that("kde() and kdde() have ks's fields, shapes and grid, and the definition's values", {
  skip_if_not_installed("ks")
  for (d in 1:3) {
    x <- drop(lumpy_rows(40, d))
    H <- random_covariance(d)
    kernel <- if (d == 1) list(h = sqrt(H[1])) else list(H = H)
    places <- list(list(gridsize = rep(c(50, 15, 8)[d], d)), list(eval.points = head(x, 4) + 0.1))
    for (place in places) {
      for (r in 0:2) {
        arguments <- c(list(x, binned = FALSE), kernel, place, if (r > 0) list(deriv.order = r))
        name <- if (r == 0) "kde" else "kdde"
        ours <- do.call(name, arguments)
        theirs <- do.call(getExportedValue("ks", name), arguments)
        expect_identical(names(ours), names(theirs))
        same <- setdiff(names(ours), c("estimate", "cont", "names"))
        expect_equal(ours[same], theirs[same], ignore_attr = TRUE)
        expect_identical(rapply(ours["estimate"], NROW), rapply(theirs["estimate"], NROW))
        points <- if (ours$gridded && d > 1) expand.grid(ours$eval.points) else ours$eval.points
        last <- utils::tail(c(unlist(ours$estimate)), NROW(points))
        expect_relative(last, plain_density(points, cbind(x), H, rep(d, r)), 1e-4)
        if (r == 0) expect_relative_to_peak(ours$estimate, theirs$estimate, 2e-3)
      }
    }
  }
})

test_that("weights may be negative, rows off the grid count, and axes may have no length", {
  x <- lumpy_rows(60)
  w <- random_weights(60) - 0.3
  fit <- kde(x, diag(2), w = w, xmin = c(0, 1), xmax = c(2, 1), gridsize = c(9, 2))
  expect_equal(sum(fit$w), 60)
  expect_relative(
    c(fit$estimate), plain_density(expand.grid(fit$eval.points), x, diag(2), w = w), 1e-4
  )
  heights <- plain_density(x, x, diag(2))
  cropped <- kde(x, diag(2), xmin = c(0, 0), xmax = c(1, 1))
  expect_equal(
    contourLevels(cropped, prob = c(0.1, 0.5)), quantile(heights, c(0.1, 0.5)), tolerance = 1e-4
  )
  expect_equal(cropped$cont[5], quantile(heights, 0.95), tolerance = 1e-4)
  expect_identical(kde(x[, 1], 0.25, gridsize = c(11, 11))$h, 0.5)
})

test_that("positive and unit.interval change the variable", {
  x <- normal_rows(50, 1)[, 1]
  at <- c(0.2, 0.7)
  expect_relative(
    kde(exp(x), h = 0.3, positive = TRUE, adj.positive = 1, eval.points = at)$estimate,
    plain_density(log(at + 1), cbind(log(exp(x) + 1)), matrix(0.09)) / (at + 1), 1e-4
  )
  fit <- kde(pnorm(x), unit.interval = TRUE)
  expect_equal(fit$h, hpi(x))
  expect_relative(
    predict(fit, x = at), plain_density(qnorm(at), cbind(x), matrix(fit$H)) / dnorm(qnorm(at)), 1e-4
  )
  expect_equal(qkde(pkde(at, fit), fit), at, tolerance = 1e-4)
  expect_error(kde(x, gridtype = "quantile"), "`gridtype`", class = "kernband_bad_argument")
})

test_that("the distribution function is the integral of the density", {
  x <- c(precip, 1e5)
  q <- c(50, 10, 30, 1e5, -Inf, NA)
  expect_equal(pkde(q, kde(x, h = 3)), colMeans(pnorm(outer(-x, q, `+`) / 3)), tolerance = 1e-5)
  # A centred normal's orthant has a closed form in two and three columns.
  for (d in 2:3) {
    H <- random_covariance(d)
    orthant <- 2^-d + sum(asin(cov2cor(H)[upper.tri(H)])) / (2^(d - 1) * pi)
    for (tail in c("lower.tail", "upper.tail")) {
      fit <- kcde(matrix(0, 1, d), H, gridsize = 5, tail.flag = tail)
      expect_equal(
        c(fit$estimate[(5^d + 1) / 2], predict(fit, x = double(d))), rep(orthant, 2),
        tolerance = 1e-5
      )
      expect_equal(predict(fit, x = expand.grid(fit$eval.points)), c(fit$estimate))
    }
  }
})

test_that("ks's functions take our results, and ours take ks's", {
  skip_if_not_installed("ks")
  withr::local_pdf(NULL)
  x <- lumpy_rows(200)
  ours <- kde(x)
  theirs <- ks::kde(x, ours$H)
  expect_identical(ours$H, Hpi(x))
  expect_relative(ks::contourLevels(ours, cont = 50), contourLevels(theirs, cont = 50), 0.01)
  expect_relative(contourSizes(ours), ks::contourSizes(theirs), 0.02)
  expect_relative(ks::dkde(x, ours), dkde(x, theirs), 0.01)
  slopes <- kdde(x, ours$H, deriv.order = 1)
  expect_relative(contourLevels(slopes, cont = 25), ks::contourLevels(slopes, cont = 25), 0.02)
  expect_equal(binning(x, ours$H), ks::binning(x, ours$H), ignore_attr = TRUE)
  ours$estimate <- 2 * ours$estimate
  expect_relative(predict(ours, x = x), 2 * predict(theirs, x = x), 0.01)
  expect_length(grep("[.]k(de|dde|cde)$", getNamespaceInfo("kernband", "S3methods")[, 3]), 0)

  for (display in c("slice", "filled.contour", "image", "persp")) {
    for (fit in list(kde(x), slopes, kcde(x))) {
      expect_silent(plot(fit, display = display, drawpoints = TRUE))
    }
  }
  expect_silent(plot(kde(x[, 1]), col = 2, main = "One"))
  expect_silent(plot(kde(lumpy_rows(100, 3), diag(3)), display = "rgl"))
  draws <- withr::with_seed(1, rkde(20000, kde(x)))
  expect_relative(cov(draws), cov(x) + ours$H, 0.05)
})

test_that("the matrix helpers undo each other", {
  S <- random_covariance(3)
  expect_identical(invvech(vech(S)), S)
  expect_identical(vech(matrix(1:4, 2)), c(1L, 2L, 4L))
  expect_identical(invvec(vec(matrix(1:6, 2), byrow = TRUE), 3, 2, byrow = TRUE), matrix(1:6, 2))
})

sphered <- function(x) {
  parts <- eigen(cov(x))
  scale(x, scale = FALSE) %*% parts$vectors %*% (t(parts$vectors) / sqrt(parts$values))
}

test_that("the selectors for functionals and distributions meet their definitions, and ks", {
  skip_if_not_installed("ks")
  x <- sphered(lumpy_rows(100))
  unit <- function(j, k) {
    (tcrossprod(diag(2)[, j], diag(2)[, k]) + tcrossprod(diag(2)[, k], diag(2)[, j])) / 2
  }
  G <- 2 * (2 / 400)^(1 / 3) * diag(2)
  P <- matrix(
    mapply(\(j, k) plain_average(x, G, list(unit(j, k))), c(1, 2, 1, 2), c(1, 1, 2, 2)), 2
  )
  bias <- function(H) 1 + sum(H * P) / 2 * 100 * sqrt(det(2 * pi * H))
  H <- Hpi.kfe(x, pilot = "dunconstr")
  expect_lt(abs(bias(H)), 1e-3)
  expect_close(H / sqrt(det(H)), solve(-P) * sqrt(det(P)), 1e-3)
  theirs <- ks::Hpi.kfe(x, pilot = "dunconstr")
  expect_lt(abs(bias(theirs)), 1e-3)
  expect_gt(det(H), det(theirs))
  expect_lt(abs(bias(Hpi.diag.kfe(x, pilot = "dunconstr"))), 1e-3)
  expect_equal(hpi.kfe(x[, 1]), 2^(1 / 3) * ks::hpi.kfe(x[, 1]), tolerance = 0.005)

  for (nstage in 1:2) {
    for (rows in list(x, lumpy_rows(100))) {
      expect_close(Hpi.kcde(rows, nstage), ks::Hpi.kcde(rows, nstage, binned = FALSE), 0.01)
    }
    expect_close(Hpi.diag.kcde(x, nstage), ks::Hpi.diag.kcde(x, nstage), 0.01)
    expect_equal(
      hpi.kcde(precip, nstage), ks::hpi.kcde(precip, nstage, binned = FALSE), tolerance = 1e-3
    )
  }
})

test_that("the mixture selector minimises the fitted mixture's error, in any units", {
  skip_if_not_installed("mclust")
  x <- sphered(lumpy_rows(150))
  expect_close(Hnm(x, G = 1), Hns(x) * 149 / 150, 1e-3)
  fitted <- eval(
    quote(Mclust(x, modelNames = "VVV", verbose = FALSE)), list(x = x), asNamespace("mclust")
  )$parameters
  omega <- function(S) {
    pairs <- expand.grid(k = seq_along(fitted$pro), l = seq_along(fitted$pro))
    sum(mapply(function(k, l) {
      spread <- S + fitted$variance$sigma[, , k] + fitted$variance$sigma[, , l]
      fitted$pro[k] * fitted$pro[l] *
        plain_eta(rbind(fitted$mean[, k] - fitted$mean[, l]), spread, list())
    }, pairs$k, pairs$l))
  }
  mise <- function(H) {
    1 / (150 * sqrt(det(4 * pi * H))) + (1 - 1 / 150) * omega(2 * H) - 2 * omega(H) + omega(0)
  }
  root <- \(p) crossprod(matrix(c(p[1], 0, p[2:3]), 2))
  best <- optim(c(0.4, 0, 0.4), \(p) mise(root(p)), control = list(reltol = 1e-12))
  fit <- bandwidth(x, "nm")
  expect_close(fit, root(best$par), 0.01)
  expect_equal(fit$value, best$value, tolerance = 1e-4)
  expect_close(Hnm(1000 * x, mise.flag = TRUE), 1e6 * fit$H, 1e-3)
  skip_if_not_installed("ks")
  withr::local_seed(1)
  withr::local_package("mclust", quietly = TRUE, warn.conflicts = FALSE)
  expect_close(Hnm(x), ks::Hnm(x), 0.01)
  expect_close(Hnm.diag(x), ks::Hnm.diag(x), 0.01)
  free <- Hnm.diag(x, mise.flag = TRUE, modelNames = "VVV")
  expect_close(free, bandwidth(x, "nm", form = "diagonal"), 1e-3)
  expect_equal(hnm(x[, 1]), ks::hnm(x[, 1]), tolerance = 0.005)
  expect_equal(hnm(x[, 1], G = 1), hns(x[, 1]) * sqrt(149 / 150), tolerance = 1e-3)
})

test_that("an estimate that the caller changed is read from its grid", {
  fit <- kde(normal_rows(100, 1)[, 1], h = 0.3, xmin = -2, xmax = 8)
  fit$estimate <- dnorm(fit$eval.points, 3)
  expect_relative(dkde(2:4, fit), dnorm(2:4, 3), 1e-3)
  expect_relative(pkde(2:4, fit), pnorm(2:4, 3), 1e-3)
  expect_relative(qkde(c(0.1, 0.7), fit), qnorm(c(0.1, 0.7), 3), 1e-3)
  expect_gt(ks.test(withr::with_seed(1, rkde(2000, fit)), "pnorm", 3)$p.value, 0.01)
})

test_that("ks's names convert units, and of two kernels take `H`", {
  hours <- function(values) as.difftime(values, units = "hours")
  fit <- kde(as.difftime(faithful$waiting, units = "mins"), h = hours(0.05), xmax = hours(2))
  expect_equal(max(fit$eval.points), 120)
  expect_relative(
    predict(fit, x = hours(1)), plain_density(60, cbind(faithful$waiting), matrix(9)), 1e-4
  )
  expect_warning(fit <- kde(rivers, h = 2, H = 9), "`h`", class = "kernband_unused_argument")
  expect_identical(fit$h, 3)
})

test_that("plots take ks's line widths, thinning and intervals", {
  withr::local_pdf(NULL)
  expect_silent(plot(kde(faithful), cont.lwd = 2, labcex = 1))
  expect_silent(plot(kde(faithful), display = "persp", thin = 3))
  expect_silent(plot(kde(rivers), cont = 50, drawpoints = TRUE))
})
