# The kernel on the sphere: its error, its invariance, where it meets the plane, and its speed.
source("bench/common.R")

radius <- 6371010
as_degrees <- function(v) {
  across <- sqrt(v[, 1]^2 + v[, 2]^2)
  data.frame(lon = atan2(v[, 2], v[, 1]), lat = atan2(v[, 3], across)) * 180 / pi
}
as_vectors <- function(lon, lat) {
  cbind(cospi(lat / 180) * cospi(lon / 180), cospi(lat / 180) * sinpi(lon / 180), sinpi(lat / 180))
}
rotation <- function() qr.Q(qr(matrix(rnorm(9), 3)))

# ---- Mixtures of von Mises-Fisher densities ----

new_mixture <- function(kappa, shares = 1, means = t(replicate(length(kappa), rotation()[, 1]))) {
  shares <- rep_len(shares, length(kappa))
  list(kappa = kappa, shares = shares / sum(shares), means = means)
}

draw_from <- function(mixture, n) {
  part <- sample(length(mixture$kappa), n, TRUE, mixture$shares)
  kappa <- mixture$kappa[part]
  along <- 1 + log1p(runif(n) * expm1(-2 * kappa)) / kappa
  mean <- mixture$means[part, , drop = FALSE]
  across <- matrix(rnorm(3 * n), n)
  across <- across - rowSums(across * mean) * mean
  along * mean + sqrt((1 - along^2) / rowSums(across^2)) * across
}

density_of <- function(mixture, v) {
  kappa <- mixture$kappa
  peaks <- mixture$shares * kappa / (2 * pi * -expm1(-2 * kappa))
  c(crossprod(exp(kappa * (tcrossprod(mixture$means, v) - 1)), peaks))
}

set.seed(1)
belt <- as_vectors(seq(0, 340, 20), 20 * sinpi(seq(0, 340, 20) / 90))
mixtures <- list(
  `nearly uniform` = new_mixture(0.5), broad = new_mixture(2), hemisphere = new_mixture(6),
  antipodal = new_mixture(c(10, 10), means = rbind(c(0, 0, 1), c(0, 0, -1))),
  three = new_mixture(c(5, 20, 50)), `spike on a floor` = new_mixture(c(1, 200), c(4, 1)),
  `six clusters` = new_mixture(rep(100, 6)), belt = new_mixture(rep(40, 18), means = belt),
  `twenty of all sizes` = new_mixture(exp(seq(1, 6, length.out = 20)))
)

# Fibonacci's lattice, whose nodes stand for equal areas.
nodes <- as_vectors(180 * (1 + sqrt(5)) * 1:6e4 %% 360, asin(2 * ppoints(6e4, 0.5) - 1) * 180 / pi)
places <- as_degrees(nodes)

error_ratios <- function(mixture, n) {
  x <- as_degrees(draw_from(mixture, n))
  truth <- density_of(mixture, nodes)
  error_of <- function(fit) mean((as.double(predict(fit, places)) * radius^2 - truth)^2)
  fit <- kde_fft(x, crs = "auto")
  fixed <- function(log_h) error_of(kde_fft(x, h = exp(log_h), crs = "sphere", gridsize = 2))
  best <- optimise(fixed, log(fit$H[1]) / 2 + c(-1, 1), tol = 0.02)$objective
  c(kde_fft = error_of(fit), kde_auto = error_of(kde_auto(x))) / best
}

cat("ISE over that of the best fixed kernel for each sample: geometric means\n")
for (n in c(500, 1e4)) {
  ratios <- sapply(mixtures, function(mixture) {
    apply(replicate(if (n == 500) 10 else 3, error_ratios(mixture, n)), 1, geometric_mean)
  })
  cat("n =", n, "\n")
  print(round(t(cbind(ratios, all = apply(ratios, 1, geometric_mean))), 2))
}

cat("\nThe largest relative change under five rotations, of heights at the rows and of areas\n")
data(quake, package = "ks")
clouds <- list(
  quake = as_vectors(quake$long, quake$lat), three = draw_from(mixtures$three, 2000),
  twenty = draw_from(mixtures[[9]], 2e4)
)
for (name in names(clouds)) {
  for (fitter in c("kde_fft", "kde_auto")) {
    found <- lapply(1:6, function(i) {
      fit <- match.fun(fitter)(as_degrees(clouds[[name]] %*% rotation()), crs = "auto")
      lapply(list(predict(fit), contour_levels(fit, c(0.5, 0.95))$size), as.double)
    })
    change <- function(k) max(abs(sapply(found[-1], `[[`, k) / found[[1]][[k]] - 1))
    cat(sprintf("%-7s %-9s %.5f %.5f\n", name, fitter, change(1), change(2)))
  }
}

cat("\nA cloud that grows by 3 % a step: the largest jump in its 95 % area, beyond the trend\n")
shapes <- list(
  round = normal_rows(500), oblong = t(t(normal_rows(500)) * c(1.35, 0.4)),
  clusters = scale(mixture_rows(2000))
)
for (name in names(shapes)) {
  for (fitter in c("kde_fft", "kde_auto")) {
    areas <- vapply(c(1e-3, 1e-2, 0.08 * 1.03^(0:60)), function(scale) {
      z <- scale * shapes[[name]] # on Lambert's disc, which keeps areas
      depth <- pmin(rowSums(z^2) / 2, 2)
      northward <- rbind(c(0.8, 0, 0.6), c(0, 1, 0), c(-0.6, 0, 0.8))
      v <- cbind(1 - depth, sqrt(1 - depth / 2) * z) %*% northward
      as.double(contour_levels(match.fun(fitter)(as_degrees(v), crs = "auto"), 0.95)$size) / scale^2
    }, 0)
    cat(sprintf("%-9s %-9s %.4f\n", name, fitter, max(abs(diff(log(areas))))))
  }
}

cat("\nA million points, with selection and a raster: seconds; and times kde_fft() in a plane,\n")
cat("on a two-part mixture and on the same degrees\n")
invisible(loadNamespace("terra"))
plane <- mixture_rows(1e6)
flat <- timed(function() kde_fft(plane))$seconds
jittered <- clouds$quake[sample(nrow(quake), 1e6, TRUE), ] + rnorm(3e6, 0, 0.02)
worlds <- list(
  broad = draw_from(mixtures$broad, 1e6), three = draw_from(mixtures$three, 1e6),
  twenty = draw_from(mixtures[[9]], 1e6), quakes = jittered / sqrt(rowSums(jittered^2))
)
for (name in names(worlds)) {
  table <- as_degrees(worlds[[name]])
  points <- sf::st_as_sf(table, coords = 1:2, crs = 4326)
  seconds <- vapply(list(table, points), function(x) {
    timed(function() as_raster(kde_fft(x, crs = "auto")))$seconds
  }, 0)
  own <- timed(function() kde_fft(table))$seconds
  shown <- sprintf("%s %.3f (%.0f, %.0f)", c("table", "sf"), seconds, seconds / flat, seconds / own)
  cat(format(name, width = 7), shown, "\n")
}
cat(sprintf("plane   %.3f\n", flat))

cat("\nThe world's towns under kde_auto(), whose kernels are of 6 to 1,400 km: seconds\n")
data(world.cities, package = "maps")
print(c(
  fit = system.time(fit <- kde_auto(world.cities))[[3]],
  levels = system.time(contour_levels(fit))[[3]], polygons = system.time(sf::st_as_sf(fit))[[3]]
))
