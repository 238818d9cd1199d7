x <- lumpy_rows(50)

# Each gives a positive number that grows with the square of the data's scale.
selectors <- c(
  lapply(setNames(nm = c("auto", "lscv", "pi", "scv", "bcv", "ns")), function(method) {
    function(x) bandwidth(x, method)$H[1]
  }),
  lapply(
    list(Hpi = Hpi, Hscv = Hscv, Hlscv = Hlscv.diag, Hbcv = Hbcv, kfe = Hpi.kfe, kcde = Hpi.kcde),
    function(select) function(x) select(x)[1]
  ),
  lapply(list(hpi = hpi, hscv = hscv, hlscv = hlscv), \(select) function(x) select(x[, 1])^2),
  list(kde_fft = function(x) 1 / max(kde_fft(x, gridsize = 9)$estimate)),
  if (requireNamespace("mclust", quietly = TRUE)) list(nm = function(x) Hnm(x, G = 1:2)[1])
)

optimisers <- c(
  lapply(setNames(nm = c("Nelder-Mead", "BFGS", "CG", "L-BFGS-B")), function(method) {
    function(f) optim(0, f, method = method, control = list(warn.1d.NelderMead = FALSE))$par
  }),
  list(
    Brent = function(f) optim(0, f, method = "Brent", lower = -2, upper = 2)$par,
    SANN = function(f) {
      propose <- function(p) 0.5
      withr::with_seed(1, optim(0, f, propose, method = "SANN", control = list(maxit = 3))$par)
    },
    nlminb = function(f) nlminb(0, f)$par, optimize = function(f) optimize(f, c(-2, 2))$minimum
  )
)

for (name in names(selectors)) {
  test_that(paste(name, "works inside each of R's optimisers"), {
    select <- function(log_scale) quietly(selectors[[name]](x * exp(log_scale)))
    wanted <- select(0.5)
    for (optimiser in names(optimisers)) {
      found <- optimisers[[optimiser]](function(p) log(select(p) / wanted)^2 / 8)
      expect_lt(abs(found - 0.5), 0.01, label = optimiser)
    }
  })
}

test_that("a selection can run inside a part's `read`, and a criterion survives being saved", {
  parts <- partitions(1:2, function(i) lumpy_rows(9000, 2, i) / sqrt(Hpi(x)[1]))
  direct <- rbind(parts$read(1), parts$read(2))
  expect_close(bandwidth(parts), bandwidth(direct), 1e-3)

  scv <- criterion(x, "scv")
  expect_equal(unserialize(serialize(scv, NULL))(diag(2)), scv(diag(2)))
})
