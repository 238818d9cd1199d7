# Saves one of each kind of object, for the test that every later release still opens them. Run it
# once for each format, with the release that has that format installed.
library(kernband)
answers_of <- source("tests/testthat/helper-stored.R")$value

case <- function(object, points) {
  list(object = object, points = points, answers = answers_of(object, points))
}
even <- function(i) qnorm((seq_len(9000) * sqrt(i)) %% 1)
two_columns <- function(i) rbind(cbind(even(i), even(i + 3)), c(400, -9999))
geyser <- faithful[seq(1, 272, by = 4), ]

stored <- list(
  bandwidth = case(bandwidth(faithful), geyser),
  summary_of_bandwidth = case(summary(bandwidth(faithful, "pi")), NULL),
  plain = case(kde_fft(geyser, weights = 1:68, gridsize = 9), faithful[1:5, ]),
  summary_of_density = case(summary(kde_fft(precip, gridsize = 9)), NULL),
  slopes = case(kde_fft(geyser, deriv = 1, gridsize = 9), faithful[1:5, ]),
  bounded = case(kde_fft(rivers, bounds = c(0, Inf), gridsize = 21), c(10, 500)),
  parts = case(kde_fft(partitions(2:3, even), gridsize = 21), c(-2, 0, 1)),
  parts_with_strays = case(
    kde_fft(partitions(2:3, two_columns), h = 0.8, gridsize = 9, limits = matrix(c(-3, 3), 2, 2)),
    rbind(c(0, 1), c(-2, 0.5), c(400, -9999))
  )
)
format <- stored$bandwidth$object$format
if (format > 1) {
  flowers <- iris[c(1:30, 51:80), 3:5]
  stored <- c(stored, list(
    bandwidth_on_domain = case(bandwidth(rivers, trans = "log"), rivers[1:20]),
    bandwidths = case(bandwidth(flowers, by = "Species"), flowers[1:2]),
    groups = case(kde_fft(flowers, by = "Species", gridsize = 9), flowers[c(1, 31), 1:2]),
    periodic = case(kde_fft(.Date(precip), period = 70, gridsize = 21), .Date(c(5, 69))),
    adapted = case(kde_fft(rivers, adapt = TRUE, gridsize = 21), c(300, 2000)),
    debiased = case(kde_fft(geyser, debias = TRUE, gridsize = 9), faithful[1:5, ]),
    refined = case(
      kde_fft(trees[1:2], trans = "log", adapt = TRUE, debias = TRUE, gridsize = 9), trees[1:3, ]
    ),
    kde = case(kde(geyser, w = c(-1, rep(1, 67)), gridsize = 15), faithful[1:5, ]),
    kde_positive = case(kde(rivers, positive = TRUE, gridsize = 21), c(300, 2000)),
    kdde = case(kdde(geyser, deriv.order = 2, gridsize = 9), faithful[1:5, ]),
    kcde = case(kcde(precip, gridsize = 21), c(20, 40))
  ))
}
if (format > 4) {
  stored <- c(stored, list(
    linear = case(kde_fft(precip, bounds = c(5, 70), edge = "linear", gridsize = 21), c(5, 40)),
    chosen = case(kde_auto(floor(sunspot.year^2 / 50), gridsize = 21), c(0, 30, 500)),
    lined = case(kde_fft(rivers, trans = "asinh(x / 200)", gridsize = 21), c(300, 2000))
  ))
}
if (format > 5) {
  set.seed(1)
  compared <- compare_densities(flowers, "Species", gridsize = 9)
  stored$comparison <- case(compared, flowers[c(1, 31), 1:2])
}
if (format > 6) {
  fiji <- sf::st_as_sf(quakes[1:60, ], coords = c("long", "lat"), crs = 4326)
  square <- sf::st_bbox(c(xmin = 1, xmax = 6, ymin = 40, ymax = 97))
  stored <- c(stored, list(
    projected = case(kde_fft(fiji, crs = "auto", gridsize = 9), cbind(c(181, 167), c(-20, -15))),
    in_window = case(kde_fft(geyser, window = square, gridsize = 9), faithful[1:5, ]),
    bandwidth_in_window = case(bandwidth(geyser, window = square), geyser),
    timed = case(kde_fft(beaver1$temp, time = (114:1)^2, gridsize = 21), c(36.5, 37))
  ))
}
if (format > 7) {
  # Its grid has not been read, so it is saved as what will compute it.
  solid <- function() kde_fft(trees, adapt = TRUE, debias = TRUE, gridsize = 5)
  stored$unread_grid <- replace(case(solid(), trees[1:3, ]), "object", list(solid()))
  windy <- data.frame(excess = pmax(airquality$Wind - 9, 0), temp = airquality$Temp)
  stored$masses <- case(kde_auto(windy, gridsize = 9), windy[1:6, ])
  stored$counted <- case(kde_auto(table(discoveries), gridsize = 21), 0:3)
  stored$cliffs <- case(kde_fft(precip, cliffs = c(5, 70), gridsize = 21), c(3, 40, 80))
  earth <- data.frame(lon = 360 * (1:60 * sqrt(2)) %% 1 - 180, lat = 30 * even(2)[1:60])
  stored$on_sphere <- case(kde_auto(earth, gridsize = 9), earth[1:3, ])
  stored$table <- case(kde_auto(quakes[1:60, 1:2], gridsize = 9), quakes[1:3, 1:2])
  stored$sloping <- case(kde_fft(rivers, trans = "log", deriv = 2, gridsize = 21), c(300, 2000))
}
file <- sprintf("tests/testthat/fixtures/objects-%d.rds", format)
stopifnot(!file.exists(file))
saveRDS(stored, file, compress = "xz")
