# The sphere, as a selection sees it.

#' Rows on the sphere, on its disc: Lambert's projection about them, along their principal axes
#'
#' A selection sums its pairs on the sphere itself. All else that it reads from the rows, such as
#' their spread, ties and dependence, it reads there, which is the same however the sphere is
#' turned.
#' @noRd
on_disc <- function(data) {
  if (on_sphere(data$schema)) {
    rows <- held_rows(data$sample)
    rows$x <- .Call(ffi_disc_of_degrees, rows, earth_radius, default_run())
    data$sample <- with_rows(data$sample, rows)
    data$schema$columns[[1]]$projection["start"] <- list(NULL)
  }
  data
}
