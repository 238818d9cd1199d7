# Saves objects in the current format, for the test that every later release still opens them.
# Run it once for each new format, with the package installed.
library(kernband)

with_values <- function(fit, points) list(fit = fit, points = points, values = predict(fit, points))
read <- function(i) qnorm((seq_len(9000) * sqrt(i)) %% 1)

stored <- list(
  bandwidth = bandwidth(faithful),
  densities = list(
    with_values(kde_fft(faithful, gridsize = 21), faithful[1:5, ]),
    with_values(kde_fft(rivers, bounds = c(0, Inf), gridsize = 51), c(10, 500)),
    with_values(kde_fft(partitions(2:3, read), gridsize = 51), c(-2, 0, 1)),
    with_values(
      kde_fft(trees[1:2], trans = "log", adapt = TRUE, debias = TRUE, gridsize = 9), trees[1:3, ]
    ),
    with_values(kde_fft(.Date(precip), period = 70, gridsize = 51), .Date(c(5, 69)))
  )
)
file <- sprintf("tests/testthat/fixtures/format-%d.rds", stored$bandwidth$format)
stopifnot(!file.exists(file))
saveRDS(stored, file, compress = "xz")
