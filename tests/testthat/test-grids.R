one_thread <- c(1, 0)

test_that("the FFT equals the DFT's definition, and inverts, on odd and uneven sizes", {
  for (size in list(1, 7, 30, c(5, 8), c(6, 7), c(3, 4, 5), c(4, 3, 2, 5))) {
    x <- array(normal_rows(prod(size), 1), size)
    at <- arrayInd(seq_along(x), size) - 1
    wanted <- exp(-2i * pi * at %*% (t(at) / size)) %*% c(x)
    found <- .Call(ffi_fft, x, one_thread)
    expect_relative(found$spectrum, wanted[at[, 1] <= size[1] / 2], 1e-12)
    expect_relative(found$inverse, x * length(x), 1e-12)
  }
})

test_that("the convolution equals the direct one", {
  shapes <- list(list(11, 21), list(c(7, 10), c(5, 13)), list(c(4, 5, 3), c(7, 1, 3)), list(3, 9))
  for (shape in shapes) {
    counts <- array(normal_rows(prod(shape[[1]]), 1), shape[[1]])
    kernel <- array(normal_rows(prod(shape[[2]]), 1, 2), shape[[2]])
    nodes <- arrayInd(seq_along(counts), dim(counts))
    wanted <- apply(nodes, 1, function(node) {
      lag <- t(node - t(nodes) + (dim(kernel) + 1) / 2)
      inside <- colSums(t(lag) < 1 | t(lag) > dim(kernel)) == 0
      sum(counts[inside] * kernel[lag[inside, , drop = FALSE]])
    })
    expect_relative(c(.Call(ffi_convolve, counts, kernel, one_thread)), wanted, 1e-12)
  }
})

test_that("linear binning shares a row by the opposite areas", {
  binned <- bin_data(cbind(0.25, 1.5), c(2, 3), cbind(0:1, c(0, 2)), weights = 8)
  expect_equal(binned$counts, cbind(0, c(3, 1), c(3, 1)))
  expect_equal(binned$grid, list(0:1, 0:2))
})

test_that("linear binning keeps the total and the mean, and says what it leaves out", {
  for (d in 1:4) {
    x <- lumpy_rows(200, d)
    w <- random_weights(200) * 1e30
    binned <- bin_data(x, 4 + 1:d, weights = w)
    expect_equal(sum(binned$counts), sum(w))
    expect_equal(c(c(binned$counts) %*% as.matrix(expand.grid(binned$grid))), c(w %*% x))
  }
  expect_warning(binned <- bin_data(1:10, 5, c(3, 7)), class = "kernband_outside_grid")
  expect_equal(c(binned$counts), rep(1, 5))
})

test_that("the binned engine is the double sum over the grid, for fft-M and fft-L", {
  x <- lumpy_rows(80)
  S <- from_lower(0.5, -0.4, 1.2)
  binned <- bin_data(x, c(15, 18))
  nodes <- unname(as.matrix(expand.grid(binned$grid)))
  lags <- all_lags(nodes)
  terms <- c(outer(binned$counts, binned$counts)) * plain_eta(lags, S, list(diag(2))) / 80^2
  sum_with <- function(...) {
    eta_vstat(x, 1, Sigma = S, control = on_engine("binned", gridsize = c(15, 18), ...))
  }
  expect_relative(sum_with(support = "full"), sum(terms), 1e-10)

  spacing <- vapply(binned$grid, function(axis) axis[2] - axis[1], 0)
  last <- ceiling(1.5 * sqrt(max(eigen(S)$values)) / spacing)
  within <- colSums(abs(t(lags)) / spacing > last + 0.5) == 0
  expect_relative(sum_with(tau = 1.5), sum(terms[within]), 1e-10)
})

test_that("the binned engine says when H falls below its grid", {
  x <- exp(1.5 * normal_rows(1000))
  coarse <- on_engine("binned", gridsize = 20)
  expect_warning(fit <- bandwidth(x, "lscv", control = coarse), class = "kernband_coarse_grid")
  expect_false(fit$converged)
  expect_warning(
    eta_vstat(x, 0, Sigma = diag(2) / 1e4, control = coarse), class = "kernband_coarse_grid"
  )
  expect_warning(criterion(x, control = coarse)(diag(2) / 1e4), class = "kernband_coarse_grid")
})

test_that("quantiles equal R's, on sorted, tied and large input", {
  z <- c(normal_rows(50000, 1))
  for (x in list(z, sort(z), round(z), z * (z > 1), z[1:7], 3)) {
    for (p in c(0, 0.25, 0.5, 0.999, 1)) {
      expect_equal(.Call(ffi_quantile, x, p), unname(quantile(x, p)))
    }
  }
})
