# The numbers that a stored object gives, by exported functions alone. tools/store-format.R records
# them under the release that made it.
answers_of <- function(object, points) {
  if (inherits(object, c("kernband_densities", "kernband_bandwidths"))) {
    each <- lapply(object, answers_of, points)
    return(do.call(Map, c(list(c), unname(each))))
  }
  if (inherits(object, "kernband_bandwidth")) {
    fit <- kde_fft(points, object, gridsize = 2)
    return(list(H = c(as.matrix(object)), values = predict(fit, points)))
  }
  if (inherits(object, "kernband_comparison")) {
    return(c(list(p = object$p.value), predict(object, points)))
  }
  if (inherits(object, "kernband_ks")) {
    return(list(values = c(predict(object, x = points))))
  }
  if (!inherits(object, "kernband_density")) {
    return(list())
  }
  values <- list(values = as.double(predict(object, points)), grid = unlist(object$estimate))
  if (object$deriv > 0) {
    return(values)
  }
  c(values, list(
    logs = predict(object, points, log = TRUE),
    regions = as.double(contour_levels(object, 0.8, FALSE)$size),
    draws = unlist(lapply(simulate(object, 5, seed = 1), as.double))
  ))
}
